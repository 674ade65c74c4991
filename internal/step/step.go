package step

import "sync/atomic"

// A Uint64 is an atomic.Uint64 whose operations are steps.
type Uint64 struct {
	_   [0]atomic.Uint64 // aligns Raw, and makes vet report copies
	Raw uint64
}

func (u *Uint64) Load() uint64 {
	if Checked {
		Access(&u.Raw, false)
	}
	return atomic.LoadUint64(&u.Raw)
}

func (u *Uint64) Store(v uint64) {
	if Checked {
		Access(&u.Raw, true)
	}
	atomic.StoreUint64(&u.Raw, v)
}

// Add returns the new value.
func (u *Uint64) Add(delta uint64) uint64 {
	if Checked {
		Access(&u.Raw, true)
	}
	return atomic.AddUint64(&u.Raw, delta)
}

// Swap returns the old value.
func (u *Uint64) Swap(v uint64) uint64 {
	if Checked {
		Access(&u.Raw, true)
	}
	return atomic.SwapUint64(&u.Raw, v)
}

// Or returns the old value.
func (u *Uint64) Or(mask uint64) uint64 {
	if Checked {
		Access(&u.Raw, true)
	}
	return atomic.OrUint64(&u.Raw, mask)
}

// And returns the old value.
func (u *Uint64) And(mask uint64) uint64 {
	if Checked {
		Access(&u.Raw, true)
	}
	return atomic.AndUint64(&u.Raw, mask)
}

func (u *Uint64) CompareAndSwap(old, next uint64) bool {
	if Checked {
		Access(&u.Raw, true)
	}
	return atomic.CompareAndSwapUint64(&u.Raw, old, next)
}

// An Int64 is an atomic.Int64 whose operations are steps.
type Int64 struct{ u Uint64 }

func (i *Int64) Load() int64   { return int64(i.u.Load()) }
func (i *Int64) Store(v int64) { i.u.Store(uint64(v)) }

// A Uint32 is an atomic.Uint32 whose operations are steps.
type Uint32 struct{ raw uint32 }

func (u *Uint32) Load() uint32 {
	if Checked {
		Access(&u.raw, false)
	}
	return atomic.LoadUint32(&u.raw)
}

func (u *Uint32) CompareAndSwap(old, next uint32) bool {
	if Checked {
		Access(&u.raw, true)
	}
	return atomic.CompareAndSwapUint32(&u.raw, old, next)
}

// A Loose is a variable that goroutines use with no guard and no atomic operation. A read may be out
// of date or torn, so only speed may depend on it.
type Loose[T any] struct{ value T }

//go:norace
func (l *Loose[T]) Get() T {
	if Checked {
		Racy()
	}
	return l.value
}

//go:norace
func (l *Loose[T]) Set(value T) {
	if Checked {
		Racy()
	}
	l.value = value
}
