module github.com/gcrlock/gcrlock

go 1.26.0

// Only gcrpprof links this. The version is old on purpose: it requires nothing, and
// upgrades nobody.
require github.com/google/pprof v0.0.0-20181206194817-3ea8567a2e57
