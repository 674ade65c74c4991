//go:build !gc || purego || !(amd64 || arm64)

package asm

// pause is kept out of line so that the call itself takes a moment.
//
//go:noinline
func pause() {}

func waitWord(*uint64, uint64) { pause() }

func cpuReader() func() (cpu, node int) { return nil }

func goroutine() uintptr { return 0 }
