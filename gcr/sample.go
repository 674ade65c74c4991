package gcr

import (
	"github.com/gcrlock/gcrlock/gcr/internal/sampler"
	"github.com/gcrlock/gcrlock/internal/restriction"
	"github.com/gcrlock/gcrlock/spinpark"
)

// record adds w's wait to the restriction profile if it was drawn as a sample.
//
//go:norace
func (w *waiter) record() {
	if w.weight == 0 {
		return
	}
	q, v := w.lock.lockQueue(), w.sample
	v[restriction.Contentions] = 1
	for i := range v {
		v[i] *= w.weight
	}
	v[restriction.ActiveSum] = int64(max(q.tally.activeSet.value, 1)*float64(w.weight) + 0.5)
	q.observe(w.word.Load(), spinpark.Now())
	if q.tally.sampled {
		v[restriction.Acquisitions] = int64(q.acquisitions - q.tally.sampledAt)
	}
	q.tally.sampled, q.tally.sampledAt = true, q.acquisitions
	name := q.name
	q.guard.Unlock()
	sampler.Add(name, q.nodes.currentID(), v)
}
