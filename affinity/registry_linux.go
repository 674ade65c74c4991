package affinity

import (
	"sync"

	"github.com/gcrlock/gcrlock/internal/race"
)

// A registry holds the pins that have not been undone, the latest first. A lock pins its waiters,
// so this is hidden from the race detector, which would otherwise take them for synchronized. That
// rules out a map, whose accesses the runtime reports itself.
type registry struct {
	mu     sync.Mutex
	chains [256]*pinning // by thread id
}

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
}

//go:norace
func (r *registry) remove(p *pinning) {
	link := r.lock(p)
	defer r.unlock()
	for *link != p {
		link = &(*link).next
	}
	*link, p.undone = p.next, true
}
