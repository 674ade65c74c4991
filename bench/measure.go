package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/gcrlock/gcrlock/bench/internal/workload"
	"golang.org/x/sync/errgroup"
)

// A measurement that may collapse runs in a child process, which ends without waiting for the
// goroutines that the lock has trapped.
const (
	childCommand = "measure-in-child"

	// grace is how long a run may overrun before it is given up. It allows for
	// filling a large database.
	grace = 2 * time.Minute
)

func runChild(args []string, stdout io.Writer) error {
	var spec workload.Spec
	if len(args) != 1 || json.Unmarshal([]byte(args[0]), &spec) != nil {
		return errors.New(childCommand + " is for bench's own use")
	}
	metrics, err := workload.Run(spec)
	if err != nil {
		return err
	}
	return json.NewEncoder(stdout).Encode(metrics)
}

// perGoroutine is the least time that a run lasts for each of its goroutines, unless -time says
// otherwise. In less, most of a crowd would never get a turn.
const perGoroutine = 50 * time.Microsecond

// complete fills in what spec takes from the session.
func (s *session) complete(spec workload.Spec) workload.Spec {
	spec.StepsPerNs, spec.Pin, spec.Keys = s.stepsPerNs, s.pin, s.keys
	spec.Duration = s.lengthOf(cmp.Or(s.duration, max(spec.Duration, s.runTime, time.Duration(spec.Goroutines)*perGoroutine)))
	spec.Warmup, spec.TimeWaits = spec.Duration/3, s.timingWaits
	return spec
}

// measurer returns a function that runs spec in this process.
func (s *session) measurer(spec workload.Spec) func(context.Context) (workload.Metrics, error) {
	return func(ctx context.Context) (workload.Metrics, error) {
		spec := s.complete(spec)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		var metrics workload.Metrics
		done := make(chan error, 1)
		go func() {
			m, err := workload.Run(spec)
			metrics = m
			done <- err
		}()
		select {
		case err := <-done:
			return metrics, err
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(spec.Warmup + spec.Duration + grace):
			return nil, fmt.Errorf("still running %v after it should have ended", grace)
		}
	}
}

// childMeasurer returns a function that runs spec in as many fresh processes at once as instances
// says. Their throughputs are added, and their waits are those of the worst.
func (s *session) childMeasurer(spec workload.Spec, instances int) func(context.Context) (workload.Metrics, error) {
	spec.Abandon = true
	return func(ctx context.Context) (workload.Metrics, error) {
		spec := s.complete(spec)
		if instances == 1 {
			return measureInChild(ctx, spec)
		}
		spec.Start = time.Now().Add(time.Duration(instances) * 20 * time.Millisecond)
		each := make([]workload.Metrics, instances)
		group, ctx := errgroup.WithContext(ctx)
		for i := range each {
			group.Go(func() (err error) {
				each[i], err = measureInChild(ctx, spec)
				return err
			})
		}
		err := group.Wait()
		total := workload.Metrics{}
		for _, m := range each {
			total[workload.Throughput] += m[workload.Throughput]
			if spec.TimeWaits {
				total[workload.LongestWait] = max(total[workload.LongestWait], m[workload.LongestWait])
				total[workload.P99] = max(total[workload.P99], m[workload.P99])
			}
		}
		return total, err
	}
}

func measureInChild(ctx context.Context, spec workload.Spec) (workload.Metrics, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	arg, err := json.Marshal(spec)
	if err != nil {
		return nil, err
	}
	return metricsFrom(ctx, spec.Warmup+spec.Duration, self, childCommand, string(arg))
}

// metricsFrom runs a program that should take the given time and print Metrics.
func metricsFrom(ctx context.Context, expected time.Duration, program string, args ...string) (workload.Metrics, error) {
	ctx, cancel := context.WithTimeout(ctx, expected+grace)
	defer cancel()
	out, err := output(exec.CommandContext(ctx, program, args...))
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return nil, fmt.Errorf("killed %v after it should have ended", grace)
	}
	if err != nil {
		return nil, err
	}
	var metrics workload.Metrics
	return metrics, json.Unmarshal(out, &metrics)
}

// output is cmd.Output, with what the command said in the error.
func output(cmd *exec.Cmd) ([]byte, error) {
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%w: %s", err, bytes.TrimSpace(append(stderr.Bytes(), out...)))
	}
	return out, nil
}
