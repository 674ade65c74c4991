module github.com/gcrlock/gcrlock

go 1.26.0

// The versions are old on purpose: they require nothing, and upgrade next to nobody.
require (
	github.com/google/pprof v0.0.0-20181206194817-3ea8567a2e57 // only gcrpprof links this
	golang.org/x/sys v0.13.0
)
