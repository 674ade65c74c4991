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
