// The collector is a module of its own, so that a program which imports gcr does not require Prometheus.
module github.com/gcrlock/gcrlock/gcr/gcrprom

go 1.26.0

require (
	github.com/gcrlock/gcrlock v0.0.0-20261224163312-ac8ddcbd8511 // only a version that can be fetched; the collector needs the one of its own commit, or later
	github.com/prometheus/client_golang v1.23.2
)

require (
	github.com/beorn7/perks v1.0.1 // indirect
	github.com/cespare/xxhash/v2 v2.3.0 // indirect
	github.com/kr/text v0.2.0 // indirect
	github.com/kylelemons/godebug v1.1.0 // indirect
	github.com/munnerz/goautoneg v0.0.0-20191010083416-a7dc8b61c822 // indirect
	github.com/prometheus/client_model v0.6.2 // indirect
	github.com/prometheus/common v0.66.1 // indirect
	github.com/prometheus/procfs v0.16.1 // indirect
	go.yaml.in/yaml/v2 v2.4.2 // indirect
	golang.org/x/sys v0.35.0 // indirect
	google.golang.org/protobuf v1.36.8 // indirect
)

replace github.com/gcrlock/gcrlock => ../..
