package main

import (
	"context"
	"fmt"
	"os/exec"
	"path"

	"github.com/gcrlock/gcrlock/bench/internal/results"
	"github.com/gcrlock/gcrlock/bench/internal/workload"
)

// This file has the experiments on unmodified third-party code.

// An app is a program under apps, and the packages that gcrswap swaps in it.
type app struct{ pkg, swap string }

var (
	levelDB = app{"github.com/gcrlock/gcrlock/bench/apps/leveldb", "github.com/syndtr/goleveldb/leveldb/..."}
	lru     = app{"github.com/gcrlock/gcrlock/bench/apps/lru", "github.com/hashicorp/golang-lru/v2/..."}
)

func (s *session) buildApp(ctx context.Context, a app, how string) (string, error) {
	return s.programs.build(ctx, path.Base(a.pkg), how, "", a.swap, "build", a.pkg)
}

// compareBuilds returns the case that runs measure on both builds.
func compareBuilds(measure func(ctx context.Context, how string) (workload.Metrics, error), params ...results.Param) comparison {
	c := comparison{params: params}
	for _, how := range []string{plain, swapped} {
		c.cells = append(c.cells, cell{param("build", how), func(ctx context.Context) (workload.Metrics, error) { return measure(ctx, how) }})
	}
	return c
}

func (s *session) runApp(ctx context.Context, a app, how string, goroutines int, args ...string) (workload.Metrics, error) {
	program, err := s.buildApp(ctx, a, how)
	if err != nil {
		return nil, err
	}
	span := s.lengthOf(s.runTime)
	args = append(args, fmt.Sprint("-goroutines=", goroutines), fmt.Sprint("-time=", span), fmt.Sprint("-waits=", s.timingWaits))
	return metricsFrom(ctx, 2*span, program, args...)
}

func levelDBCases(s *session) (cases []comparison) {
	for _, keys := range []int{1_000_000, 0} {
		for _, goroutines := range or(s.goroutines, 1, cores, 16, 256) {
			c := compareBuilds(func(ctx context.Context, how string) (workload.Metrics, error) {
				db, err := s.filledDatabase(ctx, keys)
				if err != nil {
					return nil, err
				}
				return s.runApp(ctx, levelDB, how, goroutines, "-db="+db)
			}, param("keys", keys), param("g", goroutines))
			c.crowd = isCrowd(goroutines, cores)
			cases = append(cases, c)
		}
	}
	return cases
}

func (s *session) filledDatabase(ctx context.Context, keys int) (string, error) {
	program, err := s.buildApp(ctx, levelDB, plain)
	if err != nil {
		return "", err
	}
	return s.programs.once(fmt.Sprint("db-", keys), func(db string) error {
		_, err := output(exec.CommandContext(ctx, program, "-db="+db, fmt.Sprint("-fill=", keys)))
		return err
	})
}

func lruCases(s *session) (cases []comparison) {
	for _, mode := range []string{"direct", "http"} {
		for _, goroutines := range or(s.goroutines, 1, 16, 256) {
			c := compareBuilds(func(ctx context.Context, how string) (workload.Metrics, error) {
				return s.runApp(ctx, lru, how, goroutines, "-mode="+mode)
			}, param("mode", mode), param("g", goroutines))
			c.crowd = isCrowd(goroutines, cores)
			cases = append(cases, c)
		}
	}
	return cases
}
