package main

import (
	"errors"
	"os"
	"os/exec"
)

// runToEnd runs cmd, passes signals on to it, and returns its exit status.
func runToEnd(cmd *exec.Cmd, signals <-chan os.Signal) (int, error) {
	forward := prepareSignals(cmd)
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	go func() {
		for sig := range signals {
			forward(sig)
		}
	}()
	var exit *exec.ExitError
	if err := cmd.Wait(); !errors.As(err, &exit) {
		return 0, err
	}
	return exitStatus(exit.ProcessState), nil
}

// capture runs cmd, whose context can cancel it, and returns all that it printed. Whatever it
// started ends with it. The output goes through a file in dir, since a server that a script
// leaves behind would hold a pipe open.
func capture(cmd *exec.Cmd, dir string) ([]byte, error) {
	out, err := os.CreateTemp(dir, "output")
	if err != nil {
		return nil, err
	}
	defer out.Close()
	cmd.Stdout, cmd.Stderr, cmd.Cancel = out, out, isolate(cmd)
	err = cmd.Run()
	if cmd.Process != nil {
		_ = cmd.Cancel() // there may be nothing left
	}
	text, readErr := os.ReadFile(out.Name())
	return text, errors.Join(err, readErr)
}
