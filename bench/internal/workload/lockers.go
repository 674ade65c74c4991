package workload

import (
	"context"
	"fmt"
	"sync"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/bench/internal/locks"
	"github.com/gcrlock/gcrlock/gcr"
	"github.com/gcrlock/gcrlock/internal/tuning"
	ants "github.com/panjf2000/ants/v2/pkg/sync"
	"golang.org/x/sync/semaphore"
)

// Locks besides those of package locks.
const (
	SyncMutex        = "sync.Mutex"
	GCRMutex         = "gcr.Mutex"
	SyncRWMutex      = "sync.RWMutex"
	GCRRWMutex       = "gcr.RWMutex"
	RBMutex          = "xsync.RBMutex"
	AntsSpin         = "ants.SpinLock"
	Sync             = "sync"     // whichever of its locks a Program needs
	GCRCond          = "gcr.Cond" // GCR, and a Program's queue has gcr.Cond for sync.Cond
	GCRContext       = "gcr.LockContext"
	SemaphoreContext = "semaphore.Acquire"
)

// The variants that most experiments compare.
const (
	Base    = "base"
	Control = "base-again" // the bare lock once more, which shows the noise
	GCR     = "gcr"
	NUMA    = "gcr-numa"
)

// Variants are the ways of wrapping a lock. The no- ones each leave out one of the
// paper's optimisations.
var Variants = map[string][]gcr.Option{
	GCR:           nil,
	NUMA:          {gcr.NUMA()},
	"pin-waiters": {gcr.PinWaiters(256)},
	"paper":       {gcr.Thresholds(4, 2), gcr.TurnAcquisitions(0x4000), gcr.MaxBackoff(1 << 20)},

	"no-thresholds": {gcr.Thresholds(2, 0)},
	"no-switching":  {func(c *tuning.Config) error { c.AlwaysOn = true; return nil }},
	"no-split":      {func(c *tuning.Config) error { c.SharedCounter = true; return nil }},
	"no-backoff":    {gcr.MaxBackoff(1)},
}

// newLock returns the exclusive lock that s names.
func (s Spec) newLock() (sync.Locker, error) {
	switch s.Lock {
	case GCRMutex:
		return new(gcr.Mutex), nil
	case AntsSpin:
		return ants.NewSpinLock(), nil
	case GCRContext:
		return &contextMutex{ctx: liveContext()}, nil
	case SemaphoreContext:
		return &contextSemaphore{ctx: liveContext(), sem: semaphore.NewWeighted(1)}, nil
	}
	l, err := locks.New(s.Lock, locks.Env{Goroutines: s.Goroutines + 1, Node: affinity.CurrentNode})
	if err != nil || s.Variant == "" || s.Variant == Base || s.Variant == Control {
		return l, err
	}
	options, ok := Variants[s.Variant]
	if !ok {
		return nil, fmt.Errorf("unknown variant %q", s.Variant)
	}
	return gcr.Wrap(l, options...), nil
}

// liveContext returns a context that could be cancelled and never is.
func liveContext() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	_ = cancel
	return ctx
}

type contextMutex struct {
	gcr.Mutex
	_   pad
	ctx context.Context
}

func (m *contextMutex) Lock() { _ = m.LockContext(m.ctx) }

type contextSemaphore struct {
	ctx context.Context
	sem *semaphore.Weighted
}

func (s *contextSemaphore) LockContext(ctx context.Context) error { return s.sem.Acquire(ctx, 1) }

func (s *contextSemaphore) Lock()   { _ = s.sem.Acquire(s.ctx, 1) }
func (s *contextSemaphore) Unlock() { s.sem.Release(1) }
