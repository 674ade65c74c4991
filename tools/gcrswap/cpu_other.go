//go:build !linux

package main

import "time"

// watchCPU cannot find a program's processes on this system.
func watchCPU(string) (stop func() time.Duration) { return func() time.Duration { return 0 } }
