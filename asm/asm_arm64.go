//go:build gc && !purego

package asm

import "golang.org/x/sys/cpu"

func pause()
func goroutine() uintptr

//go:noescape
func waitEvent(word *uint64, old uint64)

// Arm's description of WFE sets no timeout, so with no event stream a word that never
// changes would keep the core asleep until some interrupt.
func waitWord(word *uint64, old uint64) { waitWordIf(cpu.ARM64.HasEVTSTRM, word, old) }

// waitWordIf reports whether it used WFE. It calls that directly, or word would move to the heap.
func waitWordIf(eventStream bool, word *uint64, old uint64) bool {
	if !eventStream {
		pause()
		return false
	}
	waitEvent(word, old)
	return true
}

func cpuReader() func() (cpu, node int) { return nil }
