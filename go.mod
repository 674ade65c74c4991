module github.com/gcrlock/gcrlock

go 1.26.0

require (
	github.com/google/pprof v0.0.0-20261118010117-084b33a85f63
	golang.org/x/mod v0.43.0
	golang.org/x/sys v0.50.0
	golang.org/x/text v0.44.0
	golang.org/x/tools v0.53.0
)

require golang.org/x/sync v0.25.0 // indirect
