package affinity

import (
	"errors"
	"runtime"
	"slices"
	"strconv"

	"golang.org/x/sys/unix"
)

// A kernel gets and sets the calling thread's CPU mask.
type kernel struct {
	get, set func(thread int, m mask) error
}

// A pinner pins threads on one machine.
type pinner struct {
	kernel
	pins registry
}

// A pinning is one Pin that has not been undone.
type pinning struct {
	thread   int
	next     *pinning // in the registry
	allowed  mask     // the thread's mask before its outermost pin
	previous mask     // what undoing the pin sets
	current  mask
	undone   bool
}

var threads = pinner{kernel: kernel{getAffinity, setAffinity}}

func pin(id int) (func() error, error) {
	nodes, err := systemNodes()
	if err != nil {
		return nil, err
	}
	return threads.pin(nodes, id)
}

func (p *pinner) pin(nodes []Node, id int) (func() error, error) {
	i := slices.IndexFunc(nodes, func(n Node) bool { return n.ID == id })
	if i < 0 {
		return nil, failed(pinTo(id), errors.New("no such node"))
	}
	if len(nodes[i].CPUs) == 0 {
		return nil, failed(pinTo(id), errors.New("it has no online CPUs"))
	}
	runtime.LockOSThread()
	this, err := p.confine(nodes[i].CPUs)
	if err != nil {
		runtime.UnlockOSThread()
		return nil, failed(pinTo(id), err)
	}
	return func() error {
		if err := p.undo(this); err != nil {
			return failed("affinity: unpin from node "+strconv.Itoa(id), err)
		}
		return nil
	}, nil
}

// confine narrows the mask of the calling thread, which is locked, to cpus.
//
//go:norace
func (p *pinner) confine(cpus []int) (*pinning, error) {
	previous, err := p.currentMask()
	if err != nil {
		return nil, err
	}
	this := &pinning{thread: unix.Gettid(), allowed: previous, previous: previous, current: make(mask, len(previous))}
	// If the mask does not fit the outer pin, someone has set it since, or the entry is that of a
	// thread which ended while pinned and whose id has been reused.
	outer, _ := p.pins.innermost(this)
	nested := outer != nil && previous.within(outer.current)
	if nested {
		this.allowed = outer.allowed
	}
	for _, cpu := range cpus {
		if this.allowed.has(cpu) {
			this.current.add(cpu)
		}
	}
	if this.current.empty() {
		return nil, errors.New("this process may use none of its CPUs")
	}
	if !nested {
		this.previous = p.asRequested(previous)
	}
	if err := p.set(0, this.current); err != nil {
		return nil, failed("sched_setaffinity", err)
	}
	p.pins.add(this)
	return this, nil
}

// asRequested is given the calling thread's mask. It returns the mask that puts the thread back as it is now.
//
// Linux remembers the mask that a thread asked for, and reports only the part of it that the cpuset allows. To ask for
// that part would keep the thread off any CPUs that its cpuset gains later. So if asking for every CPU changes
// nothing, then that is the mask to go back to.
func (p *pinner) asRequested(reported mask) mask {
	every, widest := make(mask, len(reported)), make(mask, len(reported))
	for i := range every {
		every[i] = ^uint(0)
	}
	if p.set(0, every) != nil {
		return reported
	}
	if p.get(0, widest) == nil && widest.within(reported) {
		return every
	}
	_ = p.set(0, reported) // if the kernel refuses this, it refuses the pin too, and that is reported
	return reported
}

func (p *pinner) undo(this *pinning) error {
	switch top, undone := p.pins.innermost(this); {
	case undone:
		return nil
	case unix.Gettid() != this.thread:
		return errors.New("called by a goroutine other than the one that pinned")
	case top != this:
		return errors.New("an inner pin has not been undone")
	}
	if err := p.set(0, this.previous); err != nil {
		return failed("sched_setaffinity", err)
	}
	p.pins.remove(this)
	runtime.UnlockOSThread()
	return nil
}

// currentMask grows its buffer until the kernel's mask fits.
func (p *pinner) currentMask() (mask, error) {
	for cpus := 1024; ; cpus *= 2 {
		m := newMask(cpus)
		err := p.get(0, m)
		if err == nil {
			return m, nil
		}
		if !errors.Is(err, unix.EINVAL) || cpus > maxID {
			return nil, failed("sched_getaffinity", err)
		}
	}
}

// A failure is an error and what it befell. fmt.Errorf uses a sync.Pool, which would show the race
// detector an edge between the waiters of a lock whose pins are refused.
type failure struct {
	what string
	err  error
}

func failed(what string, err error) error { return &failure{what, err} }
func (f *failure) Error() string          { return f.what + ": " + f.err.Error() }
func (f *failure) Unwrap() error          { return f.err }

func pinTo(node int) string { return "affinity: pin to node " + strconv.Itoa(node) }
