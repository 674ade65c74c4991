package figures

import (
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"unsafe"
	"weak"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/runtimehooks"
)

// A life is that of one allocation. All the locks in a slice share one, because the runtime takes
// time to add a cleanup in proportion to those that the allocation already has.
type life struct {
	// A cleanup ends the life. The weak pointer would not do, since it is cleared while a finalizer
	// can still reach the lock. It tells this allocation from an earlier one at its address.
	object weak.Pointer[byte]
	locks  *table.Member[tracked]
}

var lives struct {
	sync.Mutex
	table.Set[life]
}

// lifeOf returns the life of the allocation that p points into, or nil if the end of that cannot be seen.
//
//go:norace
func lifeOf(p unsafe.Pointer) *table.Member[life] {
	start := (*byte)(runtimehooks.ObjectStart(p))
	key := uint64(uintptr(unsafe.Pointer(start)))
	lives.Lock()
	defer lives.Unlock()
	for l := lives.First(key); l != nil; l = l.Another() {
		if l.Value.object.Value() == start {
			return l
		}
	}
	l := new(table.Member[life])
	if !watch(start, l) {
		return nil
	}
	l.Value.object = weak.Make(start)
	lives.Add(l, key)
	return l
}

//go:norace
func addToLife(t *table.Member[tracked]) {
	if l := t.Value.life; l != nil {
		lives.Lock()
		defer lives.Unlock()
		t.Value.sibling, l.Value.locks = l.Value.locks, t
	}
}

// Goroutines that do little but name locks could outrun the one goroutine on which the runtime runs cleanups, above all
// if that had to queue behind them for a mutex. So a cleanup only adds its life to a list, and they help to empty that.
var ended struct {
	first    atomic.Pointer[endedLife]
	emptying atomic.Bool // a goroutine has been started for it
}

type endedLife struct {
	life *table.Member[life]
	next *endedLife
}

//go:norace
func endLife(l *table.Member[life]) {
	race.Disable()
	defer race.Enable()
	e := &endedLife{l, ended.first.Load()}
	for !ended.first.CompareAndSwap(e.next, e) {
		e.next = ended.first.Load()
	}
	if !ended.emptying.Swap(true) {
		go forgetAllEnded()
	}
}

func forgetAllEnded() {
	race.Disable()
	defer race.Enable()
	for mine := true; mine; mine = ended.first.Load() != nil && !ended.emptying.Swap(true) {
		for ended.first.Load() != nil {
			forgetOneEnded()
		}
		ended.emptying.Store(false)
	}
}

// forgetOneEnded forgets the locks of one allocation that has been collected, unless another goroutine gets there first.
//
//go:norace
func forgetOneEnded() {
	e := ended.first.Load()
	if e == nil || !ended.first.CompareAndSwap(e, e.next) {
		return
	}
	lives.Lock()
	lives.Remove(e.life)
	lives.Unlock()
	for t := e.life.Value.locks; t != nil; t = t.Value.sibling {
		shard := shardAt(t.Hash())
		shard.guard.Lock()
		if t.Value.group != nil { // otherwise another lock has come to its address
			shard.outlive(t.Hash())
		}
		shard.forget(t)
		shard.guard.Unlock()
	}
}

// keepUp is for a goroutine that has had a lock tracked, and holds no mutex. While there are many, it forgets
// more than it has added. If there is nothing to forget because the cleanups have yet to run, it lets them.
//
//go:norace
func keepUp() {
	switch {
	case lives.Len() <= manyLocks:
	case ended.first.Load() != nil:
		forgetOneEnded()
		forgetOneEnded()
	case rand.N(4) == 0 && randomLifeIsOver(): // a look can keep that lock alive for one more collection
		runtime.Gosched()
	}
}

//go:norace
func randomLifeIsOver() bool {
	lives.Lock()
	defer lives.Unlock()
	l := lives.Near(rand.Uint64())
	return l != nil && l.Value.object.Value() == nil
}

// watch has l end when the allocation at start is collected, and reports whether it could.
func watch(start *byte, l *table.Member[life]) (ok bool) {
	if checksFinalizers || step.Checked {
		return false
	}
	defer func() { _ = recover() }() // AddCleanup refuses memory that Go did not allocate
	runtime.AddCleanup(start, endLife, l)
	return true
}

// A cleanup on a small object is fatal under this setting of the runtime's, at any level but 0.
var checksFinalizers = isOn(os.Getenv("GODEBUG"), "checkfinalizers")

func isOn(settings, name string) (on bool) {
	for setting := range strings.SplitSeq(settings, ",") {
		if value, ok := strings.CutPrefix(setting, name+"="); ok {
			on = value != "0" // the last one counts
		}
	}
	return on
}
