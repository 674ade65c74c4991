package main

import (
	"context"
	"fmt"
	"os/exec"
	"regexp"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/workload"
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

// libraryCases has a case for each benchmark of the libraries that -only names, or else of all.
func libraryCases(ctx context.Context, s *session) (cases []comparison, err error) {
	for _, l := range s.chosenLibraries() {
		s.showProgress("libraries: " + l.name)
		names, err := l.list(ctx, s)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", l.name, err)
		}
		for _, name := range names {
			c := compareBuilds(func(ctx context.Context, how string) (workload.Metrics, error) {
				program, err := l.build(ctx, s, how)
				if err != nil {
					return nil, err
				}
				return s.runGoBenchmark(ctx, program, strings.TrimSuffix(name, fmt.Sprint("-", cores)))
			}, param("library", l.name), param("name", strings.ReplaceAll(name, "/", ",")))
			c.cells[1].param.Value = "swapped" // as stored results have it
			cases = append(cases, c)
		}
	}
	return cases, nil
}

func (s *session) chosenLibraries() (chosen []library) {
	for _, l := range libraries {
		if s.only != nil && (s.only.MatchString("Libraries/library="+l.name) || strings.Contains(s.only.String(), l.name)) {
			chosen = append(chosen, l)
		}
	}
	return or(chosen, libraries...)
}

func (l library) build(ctx context.Context, s *session, how string) (string, error) {
	dir, err := s.programs.once(l.name, func(dir string) error {
		if err := newModule(dir, nil); err != nil {
			return err
		}
		return runTool(ctx, dir, "go", "get", "-t", l.pkg+"@"+l.version)
	})
	if err != nil {
		return "", err
	}
	return s.programs.build(ctx, l.name, how, dir, l.pkg, "test", "-c", "-vet=off", l.pkg)
}

var resultLine = regexp.MustCompile(`(?m)^Benchmark(\S+)\s+1\s`)

// list runs l's benchmarks once, which is the only way to learn the names of their parts.
func (l library) list(ctx context.Context, s *session) (names []string, err error) {
	s.programs.layout = 1
	program, err := l.build(ctx, s, plain)
	if err != nil {
		return nil, err
	}
	out, err := output(exec.CommandContext(ctx, program, "-test.run=^$", "-test.v", "-test.benchtime=1x", "-test.bench="+l.benchmarks))
	for _, match := range resultLine.FindAllSubmatch(out, -1) {
		names = append(names, string(match[1]))
	}
	return names, err
}
