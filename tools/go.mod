// The tools are a module of their own, so that what they need is not required by the
// library. They import none of it: "go install ...@version" allows no replace directive.
module github.com/gcrlock/gcrlock/tools

go 1.26.0

require (
	github.com/google/pprof v0.0.0-20261118010117-084b33a85f63
	golang.org/x/mod v0.43.0
	golang.org/x/perf v0.0.0-20260908200009-22c9c6c9d4da
	golang.org/x/text v0.44.0
	golang.org/x/tools v0.53.0
	google.golang.org/protobuf v1.36.8
)

require (
	github.com/aclements/go-moremath v0.0.0-20210112150236-f10218a38794 // indirect
	golang.org/x/sync v0.25.0 // indirect
)
