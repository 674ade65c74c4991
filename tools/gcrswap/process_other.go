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
