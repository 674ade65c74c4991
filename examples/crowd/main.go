// Crowd is a program with one hot lock and one quiet one. docs/gcrswap.md runs
// gcrswap compare on its benchmarks.
package main

import (
	"fmt"
	"sync"
)

type counters struct {
	mu     sync.Mutex
	counts [64]int
}

func (c *counters) add(key int) {
	c.mu.Lock()
	c.counts[key%len(c.counts)]++
	c.mu.Unlock()
}

type settings struct {
	mu    sync.RWMutex
	limit int
}

func (s *settings) get() int {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.limit
}

func main() {
	var c counters
	var wg sync.WaitGroup
	s := settings{limit: 64_000}
	for range 200 {
		wg.Go(func() {
			for key := range s.get() {
				c.add(key)
			}
		})
	}
	wg.Wait()
	fmt.Println(c.counts[0], "events for each key")
}
