package main

import (
	"os"
	"runtime"
	"strings"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

var cores = runtime.NumCPU()

func describeMachine() []results.Param {
	nodes, _ := affinity.Nodes()
	return []results.Param{
		param("goos", runtime.GOOS),
		param("goarch", runtime.GOARCH),
		param("go", runtime.Version()),
		param("cpu", cpuModel()),
		param("cores", cores),
		param("numa-nodes", len(nodes)),
		param("core-to-core", workload.CoreLatency().String()),
		param("primitives", workload.MeasurePrimitives().String()),
	}
}

func cpuModel() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == "model name" {
			return strings.TrimSpace(value)
		}
	}
	return "unknown"
}
