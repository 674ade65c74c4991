package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/gcrlock/gcrlock/bench/internal/model"
	"github.com/gcrlock/gcrlock/bench/internal/model/lab"
	"github.com/gcrlock/gcrlock/bench/internal/results"
)

func runModel(ctx context.Context, args []string, stdout io.Writer) error {
	flags := newFlagSet()
	quick := flags.Bool("quick", false, "three machines and two loads, in under a minute")
	check := flags.String("check", "", "predict the measured results in `file`, and print the errors")
	save := flags.String("o", "", "append the simulated results to `file`, for bench report")
	if err := parseFlagsOnly("model", flags, args, stdout); err != nil {
		return err
	}
	if *check != "" && (*quick || *save != "") {
		return errors.New("-check goes with neither -quick nor -o")
	}
	var measured results.File
	if *check != "" {
		if err := measured.Load(*check); err != nil {
			return err
		}
	}
	saved, err := openSaved(*save)
	if err != nil {
		return err
	}
	defer saved.Close()
	var p programs
	defer p.remove()
	l, err := newLab(ctx, &p, stdout, saved)
	switch {
	case err != nil:
	case *check != "":
		err = l.Check(ctx, measured)
	case *quick:
		err = l.Ask(ctx, lab.Quick)
	default:
		err = l.Ask(ctx, lab.Full)
	}
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	return err
}

// newLab builds the simulator.
func newLab(ctx context.Context, p *programs, out, saved io.Writer) (*lab.Lab, error) {
	simulator, err := p.once("simulator.exe", func(path string) error {
		dirs, err := output(exec.CommandContext(ctx, "go", "list", "-f", "{{.Root}}", "sync", benchModule))
		goroot, bench, _ := strings.Cut(strings.TrimSpace(string(dirs)), "\n")
		if err != nil {
			return fmt.Errorf("the model must run inside the gcrlock checkout: %w", err)
		}
		overlay, err := model.WriteOverlay(filepath.Dir(path), goroot, bench)
		if err != nil {
			return err
		}
		return runTool(ctx, "", "go", "build", "-o", path, "-tags=gcrcheck", "-overlay="+overlay, benchModule+"/internal/model/simulator")
	})
	if err != nil {
		return nil, err
	}
	return &lab.Lab{Out: out, Saved: saved, Simulator: func(ctx context.Context, scenario string) ([]byte, error) {
		return output(exec.CommandContext(ctx, simulator, scenario))
	}}, results.WriteHeader(saved, []results.Param{param("cpu", "simulated")})
}
