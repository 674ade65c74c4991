//go:build unix

package main

import (
	"os"
	"os/exec"
	"syscall"
)

const hangup = syscall.SIGHUP

// prepareSignals returns the function that passes a signal on to cmd. The go command
// does not pass signals to the program it runs. A terminal sends its own to them both;
// without one, they get a process group so that gcrswap can.
func prepareSignals(cmd *exec.Cmd) func(os.Signal) {
	if tty, err := os.Open("/dev/tty"); err == nil {
		tty.Close()
		return func(sig os.Signal) { _ = cmd.Process.Signal(sig) }
	}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return func(sig os.Signal) { _ = syscall.Kill(-cmd.Process.Pid, sig.(syscall.Signal)) }
}

// exitStatus reports death by a signal as a shell does.
func exitStatus(state *os.ProcessState) int {
	if status := state.Sys().(syscall.WaitStatus); status.Signaled() {
		return 128 + int(status.Signal())
	}
	return state.ExitCode()
}

// isolate gives cmd a process group, and returns the function that kills all of it.
func isolate(cmd *exec.Cmd) (kill func() error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
