//go:build gc && !purego

package asm

func pause()

//go:noescape
func waitWord(word *uint64, old uint64)

func cpuReader() func() (cpu, node int) { return nil }
