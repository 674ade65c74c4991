//go:build !gcrcheck

package gcr

import (
	"sync"
	"testing"
)

type condition interface {
	Wait()
	Signal()
	Broadcast()
}

// onBothConds runs f with sync.Cond and with Cond, each over a Mutex.
func onBothConds(b *testing.B, f func(b *testing.B, m *Mutex, newCond func() condition)) {
	b.Run("cond=sync", func(b *testing.B) { m := new(Mutex); f(b, m, func() condition { return sync.NewCond(m) }) })
	b.Run("cond=gcr", func(b *testing.B) { m := new(Mutex); f(b, m, func() condition { return NewCond(m) }) })
}

func BenchmarkCondPingPong(b *testing.B) {
	onBothConds(b, func(b *testing.B, m *Mutex, newCond func() condition) {
		c, turn := newCond(), 0
		var wg sync.WaitGroup
		for me := range 2 {
			wg.Go(func() {
				for range b.N {
					m.Lock()
					for turn != me {
						c.Wait()
					}
					turn = 1 - me
					c.Signal()
					m.Unlock()
				}
			})
		}
		wg.Wait()
	})
}

// queue passes b.N items from one goroutine to many through a queue of the given size.
func queue(b *testing.B, m *Mutex, ready, room condition, workers, size int, wake func()) {
	queued, closed := 0, false
	var wg sync.WaitGroup
	for range workers {
		wg.Go(func() {
			for more := true; more; {
				m.Lock()
				for queued == 0 && !closed {
					ready.Wait()
				}
				more = queued > 0
				if more {
					queued--
					room.Signal()
				}
				m.Unlock()
			}
		})
	}
	for range b.N {
		m.Lock()
		for queued == size {
			room.Wait()
		}
		queued++
		wake()
		m.Unlock()
	}
	guarded(m, func() { closed = true })
	ready.Broadcast()
	wg.Wait()
}

func BenchmarkCondBoundedQueue(b *testing.B) {
	onBothConds(b, func(b *testing.B, m *Mutex, newCond func() condition) {
		ready := newCond()
		queue(b, m, ready, newCond(), 8, 16, ready.Signal)
	})
}

func BenchmarkCondBroadcastQueue(b *testing.B) {
	onBothConds(b, func(b *testing.B, m *Mutex, newCond func() condition) {
		ready := newCond()
		queue(b, m, ready, newCond(), 1000, 1000, ready.Broadcast)
	})
}

// BenchmarkCondBarrier has 1,000 goroutines meet again and again, so each must wake.
func BenchmarkCondBarrier(b *testing.B) {
	onBothConds(b, func(b *testing.B, m *Mutex, newCond func() condition) {
		const members = 1000
		c, arrived := newCond(), 0
		var wg sync.WaitGroup
		for range members {
			wg.Go(func() {
				for round := range b.N/members + 1 {
					m.Lock()
					arrived++
					if arrived%members == 0 {
						c.Broadcast()
					}
					for arrived < (round+1)*members {
						c.Wait()
					}
					m.Unlock()
				}
			})
		}
		wg.Wait()
	})
}

// BenchmarkDowngrade sets Downgrade beside the two calls that leave a gap.
func BenchmarkDowngrade(b *testing.B) {
	var rw RWMutex
	for _, way := range []struct {
		name   string
		toRead func()
	}{{"Unlock+RLock", func() { rw.Unlock(); rw.RLock() }}, {"Downgrade", rw.Downgrade}} {
		b.Run(way.name, func(b *testing.B) {
			for b.Loop() {
				rw.Lock()
				way.toRead()
				rw.RUnlock()
			}
		})
	}
}
