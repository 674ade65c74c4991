package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/verdict"
	"github.com/google/pprof/profile"
	"golang.org/x/tools/go/packages"
)

// profile runs one benchmark of the plain build, or the script, under the mutex profiler. It returns the
// delay at each site that releases a sync.Mutex or a sync.RWMutex.
func (c *comparison) profile(ctx context.Context, b verdict.Benchmark) (map[string]time.Duration, error) {
	var err error
	if c.script != nil {
		err = c.profileScript(ctx)
	} else {
		err = c.profileBenchmark(ctx, b)
	}
	if err != nil {
		return nil, err
	}
	delays := map[string]time.Duration{}
	entries, err := os.ReadDir(c.dir)
	for _, entry := range entries {
		if path := filepath.Join(c.dir, entry.Name()); filepath.Ext(path) == ".mutex" {
			err = errors.Join(err, addDelays(delays, path), os.Remove(path))
		}
	}
	return delays, err
}

func (c *comparison) profileBenchmark(ctx context.Context, b verdict.Benchmark) error {
	args := []string{"-o=" + filepath.Join(c.dir, "profiled.exe"), "-mutexprofile=" + filepath.Join(c.dir, "benchmark.mutex"), "-mutexprofilefraction=1"}
	if ldflags := c.values["ldflags"]; ldflags != "" {
		args = append(args, "-ldflags="+ldflags)
	}
	targets := []string{b.Package} // go test profiles one package at a time
	if b.Package == "" || slices.ContainsFunc(c.targets, isFile) {
		targets = c.targets
	}
	_, _, err := c.runBenchmarks(ctx, c.plain, verdict.Pattern(b), slices.Concat(args, targets, c.flags))
	if errors.Is(err, errNoBenchmark) {
		return nil // its name changes from run to run, which its verdict will say
	}
	return err
}

//go:embed profiler.go.txt
var profiler string

// profileScript adds a file to the main package that saves a profile as the program runs.
func (c *comparison) profileScript(ctx context.Context) error {
	build, err := c.newBuild()
	if err != nil {
		return err
	}
	defer build.Remove()
	config := packages.Config{Context: ctx, Mode: packages.NeedFiles, Env: build.LoadEnv(), BuildFlags: build.LoadFlags(), Overlay: build.UserOverlay}
	mains, err := packages.Load(&config, c.targets...)
	if err != nil || len(mains) != 1 {
		return errors.Join(errors.New("-script needs one main package"), err)
	}
	const name = "gcrswap_profiler.go"
	source := strings.ReplaceAll(profiler, "DIRECTORY", strconv.Quote(c.dir))
	if err := build.AddFile(filepath.Join(mains[0].Dir, name), []byte(source)); err != nil {
		return err
	}
	args := slices.Concat([]string{"-ldflags=" + c.values["ldflags"]}, c.args)
	if i := slices.IndexFunc(c.targets, isFile); i >= 0 {
		args = append(args, filepath.Join(filepath.Dir(c.targets[i]), name))
	}
	_, err = c.runScript(ctx, build, args)
	return err
}

func addDelays(delays map[string]time.Duration, path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	p, err := profile.ParseData(data)
	if err != nil {
		return err
	}
	for _, sample := range p.Sample {
		if site, ok := releaser(sample); ok {
			delays[site] += time.Duration(sample.Value[len(sample.Value)-1])
		}
	}
	return nil
}

// releaser returns the site that called one of sync's two locks in a sample's stack.
func releaser(sample *profile.Sample) (site string, ok bool) {
	for _, location := range sample.Location {
		for _, line := range location.Line {
			name := strings.TrimPrefix(line.Function.Name, "internal/")
			if !strings.HasPrefix(name, "sync.") {
				return fmt.Sprint(line.Function.Filename, ":", line.Line), ok
			}
			ok = strings.Contains(name, "Mutex).") || strings.HasPrefix(name, "sync.(*rlocker)")
		}
	}
	return "", false
}
