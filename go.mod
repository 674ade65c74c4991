module github.com/gcrlock/gcrlock

go 1.26.0

require (
	github.com/google/pprof v0.0.0-20261118010117-084b33a85f63
	golang.org/x/sys v0.50.0
	golang.org/x/text v0.44.0
)

require (
	github.com/chzyer/readline v1.5.1 // indirect
	github.com/ianlancetaylor/demangle v0.0.0-20250417193237-f615e6bd150b // indirect
)
