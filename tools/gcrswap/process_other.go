//go:build !unix

package main

import (
	"os"
	"os/exec"
	"syscall"
)

const hangup = syscall.SIGTERM

// prepareSignals has nothing to pass on: a console interrupts every process on it.
func prepareSignals(*exec.Cmd) func(os.Signal) { return func(os.Signal) {} }

func exitStatus(state *os.ProcessState) int { return state.ExitCode() }

// isolate returns the function that kills cmd.
func isolate(cmd *exec.Cmd) (kill func() error) { return func() error { return cmd.Process.Kill() } }
