package admission

import (
	"runtime"
	"strings"
	"weak"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/step"
)

// queues lends queues to the locks that are contended, which is how a lock fits in a word.
var queues table.Table[Queue, *Queue]

// lockQueue returns a lock's queue, with its guard held. The lock must be alive.
//
//go:norace
func lockQueue(lock Lock) *Queue {
	if q := lock.Queue(); q != nil {
		q.guard.Lock()
		return q
	}
	word := lock.Word()
	shard := queues.Lock(Address(word))
	q, s := shard.Find(Address(word)), word.Load()
	switch {
	case q == nil:
		q = shard.Add(Address(word))
	case s&attached != 0:
		return q
	}
	// Anything in q was left by an earlier lock at this address.
	*q = Queue{guard: &shard.Guard, rules: &defaultRules}
	q.count = Count(word.Or(attached))
	return q
}

// findQueue is lockQueue for a lock that may be gone. It returns nil if there is no queue.
//
//go:norace
func findQueue(lock Lock) *Queue {
	if lock.Queue() != nil {
		return lockQueue(lock)
	}
	shard := queues.Lock(Address(lock.Word()))
	q := shard.Find(Address(lock.Word()))
	if q == nil {
		shard.Guard.Unlock()
	}
	return q
}

// A label marks a lock whose owner cares about its figures, so that it keeps its queue.
type label struct {
	name    string
	kept    bool
	mortal  bool // the collector knows the lock, so tracked says whether it is alive
	tracked weak.Pointer[step.Uint64]
}

// Need tells the table whether it may drop q.
//
//go:norace
func (q *Queue) Need() table.Need {
	switch {
	case q.allPassive() > 0:
		return table.Needed
	case !q.label.kept:
		return table.Idle
	case q.label.mortal && q.label.tracked.Value() == nil:
		return table.Dead
	}
	return table.Needed
}

// keep makes q last as long as the lock whose word is given.
//
//go:norace
func (q *Queue) keep(word *step.Uint64) {
	if q.label.kept {
		return
	}
	if q.label.kept, q.label.mortal = true, inGoMemory(word); q.label.mortal {
		q.label.tracked = weak.Make(word)
	}
}

// inGoMemory reports whether weak.Make may be given word; otherwise that is fatal.
// AddCleanup refuses foreign memory with a panic that can be recovered. It then refuses
// a function that closes over word, before it adds anything: a cleanup on a small object
// is fatal under GODEBUG=checkfinalizers=1.
func inGoMemory(word *step.Uint64) (ours bool) {
	defer func() {
		if refusal, refused := recover().(string); refused {
			ours = strings.Contains(refusal, "closes over")
		}
	}()
	runtime.AddCleanup(word, func(struct{}) { runtime.KeepAlive(word) }, struct{}{}).Stop()
	return true
}
