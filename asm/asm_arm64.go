//go:build gc && !purego

package asm

import "golang.org/x/sys/cpu"

func pause()

//go:noescape
func waitEvent(word *uint64, old uint64)

// Arm's description of WFE sets no timeout, so with no event stream a word that never
// changes would keep the core asleep until some interrupt.
func waitWord(word *uint64, old uint64) { waitWordIf(cpu.ARM64.HasEVTSTRM, waitEvent, word, old) }

func waitWordIf(eventStream bool, wait func(*uint64, uint64), word *uint64, old uint64) {
	if eventStream {
		wait(word, old)
	} else {
		pause()
	}
}

func cpuReader() func() (cpu, node int) { return nil }
