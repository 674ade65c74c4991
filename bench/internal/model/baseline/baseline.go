// Package baseline is the locks that the model sets beside gcr's: sync's from the installed
// toolchain, and bench's own spin locks. Their sources are added by an overlay when the
// simulator is built, with this package's types in place of sync/atomic's.
package baseline

import (
	"sync"
	"unsafe"

	"github.com/gcrlock/gcrlock/bench/internal/model"
)

// Set by the overlay.
var (
	// Locks make the locks, by name.
	Locks map[string]func() sync.Locker

	// MutexAt returns the sync.Mutex whose memory is word.
	MutexAt func(word *uint64) Mutex
)

// A Mutex is the toolchain's sync.Mutex.
type Mutex interface {
	sync.Locker
	TryLock() bool
}

// World is where the locks run.
var World *model.World

// A Word is an atomic value whose operations cost what they do in the World.
type Word[T comparable] struct{ value T }

func (w *Word[T]) Load() T                         { return Load(&w.value) }
func (w *Word[T]) Store(v T)                       { w.Swap(v) }
func (w *Word[T]) CompareAndSwap(old, next T) bool { return CompareAndSwap(&w.value, old, next) }

func (w *Word[T]) Swap(v T) (old T) {
	World.Access(unsafe.Pointer(w), true)
	old, w.value = w.value, v
	return old
}

// A Number is a Word that can be added to.
type Number[T int32 | int64 | uint64] struct{ Word[T] }

func (n *Number[T]) Add(delta T) T { return Add(&n.value, delta) }

func Load[T comparable](word *T) T {
	World.Access(unsafe.Pointer(word), false)
	return *word
}

func Add[T int32 | int64 | uint64](word *T, delta T) T {
	World.Access(unsafe.Pointer(word), true)
	*word += delta
	return *word
}

func CompareAndSwap[T comparable](word *T, old, next T) bool {
	World.Access(unsafe.Pointer(word), true)
	if *word != old {
		return false
	}
	*word = next
	return true
}

// A Pool is a sync.Pool with a list for each of the World's Ps.
type Pool struct {
	New  func() any
	free [model.MostCPUs][]any
}

func (p *Pool) Put(x any) { p.free[World.Proc()] = append(p.free[World.Proc()], x) }

func (p *Pool) Get() (x any) {
	free := &p.free[World.Proc()]
	if len(*free) == 0 {
		return p.New()
	}
	x, *free = (*free)[len(*free)-1], (*free)[:len(*free)-1]
	return x
}
