package affinity

import (
	"sync"

	"github.com/gcrlock/gcrlock/internal/race"
	"golang.org/x/sys/unix"
)

// A registry holds the pins that have not been undone, the latest first. A lock pins its waiters,
// so this is hidden from the race detector, which would otherwise take them for synchronized. That
// rules out a map, whose accesses the runtime reports itself.
type registry struct {
	mu            sync.Mutex
	chains        [256]*pinning // by thread id
	size, sweepAt int           // pins held now, and how many set off the next sweep
}

// leastSweepAt keeps sweeps rare while there are few pins.
const leastSweepAt = 32

// lock returns the chain of p's thread.
//
//go:norace
func (r *registry) lock(p *pinning) **pinning {
	race.Disable()
	r.mu.Lock()
	return &r.chains[uint8(p.thread)]
}

func (r *registry) unlock() {
	r.mu.Unlock()
	race.Enable()
}

// innermost returns the latest pin of p's thread, if any, and whether p has been removed.
//
//go:norace
func (r *registry) innermost(p *pinning) (top *pinning, undone bool) {
	defer r.unlock()
	for top = *r.lock(p); top != nil && top.thread != p.thread; {
		top = top.next
	}
	return top, p.undone
}

//go:norace
func (r *registry) add(p *pinning) {
	chain := r.lock(p)
	defer r.unlock()
	p.next, *chain = *chain, p
	r.size++
	if r.size >= max(r.sweepAt, leastSweepAt) {
		r.sweep()
	}
}

// sweep drops the pins of threads that have ended. Nothing else tells of a goroutine that ends while
// pinned. The next sweep waits until the size has doubled, so each Pin pays for about two checks.
//
//go:norace
func (r *registry) sweep() {
	process := unix.Getpid()
	for i := range r.chains {
		for link := &r.chains[i]; *link != nil; {
			if unix.Tgkill(process, (*link).thread, 0) == unix.ESRCH { // signal 0 only checks the thread
				*link = (*link).next
				r.size--
			} else {
				link = &(*link).next
			}
		}
	}
	r.sweepAt = 2 * r.size
}

//go:norace
func (r *registry) remove(p *pinning) {
	link := r.lock(p)
	defer r.unlock()
	for *link != p {
		link = &(*link).next
	}
	*link, p.undone = p.next, true
	r.size--
}
