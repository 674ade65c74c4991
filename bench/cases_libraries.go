package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
	"golang.org/x/perf/benchfmt"
)

// A library is a package whose own benchmarks are run. Those that take no lock are left out.
type library struct{ name, pkg, version, benchmarks string }

var libraries = []library{
	{"logrus", "github.com/sirupsen/logrus", "v1.10.2", "Logger"},
	{"go-cache", "github.com/patrickmn/go-cache", "v2.1.0+incompatible", "Cache|IncrementInt"},
	{"rate", "golang.org/x/time/rate", "v0.16.0", "."},
	{"bigcache", "github.com/allegro/bigcache", "v1.2.1", "^Benchmark(WriteToCache|ReadFromCache)(With1Shard)?$"},
	{"puddle", "github.com/jackc/puddle/v2", "v2.2.4", "PoolAcquireAndRelease"},
	{"golang-lru", "github.com/hashicorp/golang-lru/v2", "v2.0.7", "."},
}

// runLibraries leaves the building and the order of runs to gcrswap compare.
func runLibraries(ctx context.Context, s *session, keep func(results.Result) error) error {
	for _, l := range libraries {
		if s.only != nil && !s.only.MatchString("Libraries/library="+l.name) {
			continue
		}
		s.showProgress("libraries: " + l.name)
		saved, err := s.programs.once(l.name, func(dir string) error { return l.compare(ctx, s, dir) })
		if err == nil {
			err = l.read(filepath.Join(saved, "runs.txt"), keep)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", l.name, err)
		}
	}
	return nil
}

func (l library) compare(ctx context.Context, s *session, dir string) error {
	gcrswap, err := s.programs.gcrswap(ctx)
	if err == nil {
		err = newModule(dir, nil)
	}
	if err == nil {
		err = runTool(ctx, dir, "go", "get", "-t", l.pkg+"@"+l.version)
	}
	if err != nil {
		return err
	}
	return runTool(ctx, dir, gcrswap, "-pkg", l.pkg, "compare", "-search=false", "-budget=0", "-o", "runs.txt", "-vet=off",
		fmt.Sprint("-count=", max(s.runs, 6)), fmt.Sprint("-benchtime=", s.runTime), "-bench", l.benchmarks, l.pkg)
}

func (l library) read(path string, keep func(results.Result) error) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	reader := benchfmt.NewReader(f, path)
	for err == nil && reader.Scan() {
		if r, ok := reader.Result().(*benchfmt.Result); ok {
			seconds, _ := r.Value("sec/op")
			err = keep(results.Result{
				Experiment: "Libraries",
				Params:     []results.Param{param("library", l.name), param("name", strings.ReplaceAll(r.Name.String(), "/", ",")), param("build", r.GetConfig("build"))},
				Metrics:    workload.Metrics{workload.Throughput: 1 / max(seconds, 1e-12)},
			})
		}
	}
	return errors.Join(err, reader.Err())
}
