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

// goroutineBelow calls Goroutine from so many kilobytes deeper in the stack.
func goroutineBelow(kilobytes int) uintptr {
	var frame [1 << 10]byte
	frame[kilobytes] = 1
	if kilobytes == 0 {
		return Goroutine()
	}
	return goroutineBelow(kilobytes-1) * uintptr(frame[kilobytes])
}

func TestGoroutineIsTheSameAtAnyDepthAndDiffersFromOthers(t *testing.T) {
	mine := Goroutine()
	if mine == 0 {
		t.Skip("this build cannot read it")
	}
	other := make(chan uintptr)
	go func() { other <- Goroutine() }()
	if theirs, deep := <-other, goroutineBelow(100); theirs == mine || deep != mine {
		t.Errorf("this goroutine is %#x, and %#x once its stack has moved; another is %#x", mine, deep, theirs)
	}
}

func BenchmarkPause(b *testing.B) {
	for b.Loop() {
		Pause()
	}
}
