//go:build gc && !purego

package asm

import (
	"encoding/binary"
	"os"
	"runtime"
	"sync"
)

func pause()

//go:noescape
func waitEvent(word *uint64, old uint64)

// Arm's description of WFE sets no timeout, so with no event stream a word that never
// changes would keep the core asleep until some interrupt.
func waitWord(word *uint64, old uint64) { waitWordIf(hasEventStream(), waitEvent, word, old) }

var hasEventStream = sync.OnceValue(func() bool {
	if runtime.GOOS != "linux" {
		return false
	}
	auxv, _ := os.ReadFile("/proc/self/auxv")
	return announcesEventStream(auxv)
})

// announcesEventStream looks for HWCAP_EVTSTRM in a Linux auxiliary vector.
func announcesEventStream(auxv []byte) bool {
	const atHWCAP, evtstrm = 16, 1 << 2
	for ; len(auxv) >= 16; auxv = auxv[16:] {
		if binary.NativeEndian.Uint64(auxv) == atHWCAP {
			return binary.NativeEndian.Uint64(auxv[8:])&evtstrm != 0
		}
	}
	return false
}

func waitWordIf(eventStream bool, wait func(*uint64, uint64), word *uint64, old uint64) {
	if eventStream {
		wait(word, old)
	} else {
		pause()
	}
}

func cpuReader() func() (cpu, node int) { return nil }
