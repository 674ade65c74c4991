package main

import "testing"

func BenchmarkCrowd(b *testing.B) {
	var c counters
	b.SetParallelism(100)
	b.RunParallel(func(pb *testing.PB) {
		for key := 0; pb.Next(); key++ {
			c.add(key)
		}
	})
}

func BenchmarkSettings(b *testing.B) {
	var s settings
	for b.Loop() {
		s.get()
	}
}
