// Bench is the evaluation of gcrlock. With no arguments it sets gcr's locks beside
// sync's in under 30 seconds; "bench -h" lists the experiments.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	if len(args) > 0 {
		switch args[0] {
		case childCommand:
			return runChild(args[1:], stdout)
		case "report":
			return runReport(ctx, args[1:], stdout)
		case "model":
			return runModel(ctx, args[1:], stdout)
		case "soak":
			return runSoak(ctx, args[1:], stdout)
		}
	}
	opts, err := parseOptions(args, stderr)
	if err != nil {
		return err
	}
	return runExperiments(ctx, opts, stdout, stderr)
}
