//go:build !gc || purego || go1.28

package runtimehooks

import (
	"os"
	"runtime/debug"
)

// Fatal ends the program with msg and a stack trace. It cannot be recovered.
func Fatal(msg string) {
	os.Stderr.WriteString("fatal error: " + msg + "\n\n")
	debug.PrintStack()
	os.Exit(2)
}
