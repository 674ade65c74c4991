package asm

import (
	"runtime"
	"sync/atomic"
	"testing"
)

func TestWaitWordSeesEveryChange(t *testing.T) {
	const turns = 200
	var word uint64
	play := func(first uint64) {
		for turn := first; turn < turns; turn += 2 {
			for seen := atomic.LoadUint64(&word); seen != turn; seen = atomic.LoadUint64(&word) {
				WaitWord(&word, seen)
				Pause()
				runtime.Gosched()
			}
			atomic.AddUint64(&word, 1)
		}
	}
	go play(0)
	play(1)
	WaitWord(&word, 0)
	if got := atomic.LoadUint64(&word); got != turns {
		t.Errorf("the word is %d, want %d", got, turns)
	}
}

func BenchmarkPause(b *testing.B) {
	for b.Loop() {
		Pause()
	}
}
