package main

import (
	"bytes"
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

// Each measurement runs in a child process, which ends without waiting for the
// goroutines that a collapsed lock has trapped.
const (
	childCommand = "measure-in-child"

	// childGrace is how long a child may overrun before it is killed. It allows for
	// filling a large database.
	childGrace = 2 * time.Minute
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

// measurer completes spec from the session, and returns a function that runs it in
// as many processes at once as instances says. Their throughputs are added.
func (s *session) measurer(spec workload.Spec, instances int) func(context.Context) (workload.Metrics, error) {
	spec.StepsPerNs, spec.Pin, spec.Keys = s.stepsPerNs, s.pin, s.keys
	spec.Duration, spec.Warmup = s.runTime, s.runTime/3
	return func(ctx context.Context) (workload.Metrics, error) {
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
	ctx, cancel := context.WithTimeout(ctx, expected+childGrace)
	defer cancel()
	out, err := output(exec.CommandContext(ctx, program, args...))
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return nil, fmt.Errorf("killed %v after it should have ended", childGrace)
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
