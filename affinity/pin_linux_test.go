package affinity

import (
	"fmt"
	"runtime"
	"strings"
	"syscall"
	"testing"
)

// A fakeKernel has one thread, and wants a buffer for 4096 CPUs. Like Linux, it remembers the mask that was
// asked for, and gives the thread the part of it that is in the cpuset.
type fakeKernel struct {
	mask, requested, cpuset mask
	refuse                  bool
}

func (k *fakeKernel) addToCpuset(cpus ...int) {
	for _, cpu := range cpus {
		k.cpuset.add(cpu)
	}
	for i := range k.mask {
		k.mask[i] = k.requested[i] & k.cpuset[i]
	}
}

var bigMachine = []Node{{0, []int{0, 1}}, {2, []int{2000, 2001}}, {3, nil}, {5, []int{7}}}

func newFake() (*fakeKernel, *pinner) {
	k := &fakeKernel{mask: newMask(4096), requested: newMask(4096), cpuset: newMask(4096)}
	for cpu := range 4096 {
		k.requested.add(cpu)
	}
	k.addToCpuset(0, 1, 2001) // narrower than the machine
	return k, &pinner{kernel: kernel{
		get: func(_ int, m mask) error {
			if copy(m, k.mask) < len(k.mask) {
				return syscall.EINVAL
			}
			return nil
		},
		set: func(_ int, m mask) error {
			if k.refuse {
				return syscall.EPERM
			}
			copy(k.requested, m)
			k.addToCpuset()
			return nil
		},
	}}
}

func cpusIn(m mask) string {
	var cpus []int
	for cpu := range 8192 {
		if m.has(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	return fmt.Sprint(cpus)
}

func TestNestedPins(t *testing.T) {
	k, p := newFake()
	expect := func(err error, wantErr, wantCPUs string) {
		t.Helper()
		if !strings.Contains(fmt.Sprint(err), wantErr) || cpusIn(k.mask) != wantCPUs {
			t.Fatalf("got %v with CPUs %s, want %s with %s", err, cpusIn(k.mask), wantErr, wantCPUs)
		}
	}
	outer, err := p.pin(bigMachine, 0)
	expect(err, "<nil>", "[0 1]")
	inner, err := p.pin(bigMachine, 2)
	expect(err, "<nil>", "[2001]")
	expect(outer(), "inner pin", "[2001]")
	elsewhere := make(chan error)
	go func() { elsewhere <- inner() }()
	expect(<-elsewhere, "other than the one that pinned", "[2001]")
	expect(inner(), "<nil>", "[0 1]")
	expect(inner(), "<nil>", "[0 1]")
	expect(outer(), "<nil>", "[0 1 2001]")
	if p.pins.chains != new(registry).chains {
		t.Error("a pin is still recorded")
	}
}

func TestUnpinnedThreadFollowsItsCpusetUnlessItHadItsOwnMask(t *testing.T) {
	for ownMask, want := range map[bool]string{false: "[0 1 7 2001]", true: "[0 2001]"} {
		k, p := newFake()
		if ownMask {
			clear(k.requested)
			k.requested.add(0)
			k.requested.add(2001)
			k.addToCpuset()
		}
		unpin, err := p.pin(bigMachine, 0)
		if err != nil || k.mask.has(2001) || k.mask.has(1) == ownMask || unpin() != nil {
			t.Fatalf("got %v with CPUs %s", err, cpusIn(k.mask))
		}
		k.addToCpuset(7)
		if cpusIn(k.mask) != want {
			t.Errorf("the thread has CPUs %s, want %s", cpusIn(k.mask), want)
		}
	}
}

func TestFailedPinChangesNothing(t *testing.T) {
	for node, want := range map[int]string{
		-1: "node -1: no such node", 1: "node 1: no such node", 3: "no online CPUs", 5: "may use none", 0: "not permitted",
	} {
		k, p := newFake()
		k.refuse = true
		unpin, err := p.pin(bigMachine, node)
		if unpin != nil || !strings.Contains(fmt.Sprint(err), want) || cpusIn(k.mask) != "[0 1 2001]" || p.pins.chains != new(registry).chains {
			t.Errorf("node %d: got %v with CPUs %s, want %s", node, err, cpusIn(k.mask), want)
		}
	}
}

// golang/go#20395: a thread whose mask cannot be restored must not run anything else.
func TestThreadIsRetiredIfUnpinFails(t *testing.T) {
	k, p := newFake()
	threadIDs := make(chan int)
	go func() {
		unpin, _ := p.pin(bigMachine, 0)
		k.refuse = true
		if unpin() == nil {
			t.Error("unpin hid the kernel's refusal")
		}
		threadIDs <- syscall.Gettid()
	}()
	retired := <-threadIDs
	for range 1000 {
		go func() {
			runtime.Gosched()
			threadIDs <- syscall.Gettid()
		}()
		if <-threadIDs == retired || syscall.Gettid() == retired {
			t.Fatal("the pinned thread went back to the pool")
		}
	}
}

func TestPinsOfEndedGoroutinesAreForgotten(t *testing.T) {
	_, p := newFake()
	unpin, err := p.pin(bigMachine, 0)
	if err != nil {
		t.Fatal(err)
	}
	const abandoned = 20 * leastSweepAt
	for range abandoned {
		threadID := make(chan int)
		go func() {
			if _, err := p.pin(bigMachine, 0); err != nil {
				t.Error(err)
			}
			threadID <- syscall.Gettid()
		}()
		// The runtime ends every such thread but the process's first.
		for id := <-threadID; id != syscall.Getpid() && syscall.Tgkill(syscall.Getpid(), id, 0) == nil; {
			runtime.Gosched()
		}
	}
	kept := 0
	for _, pin := range p.pins.chains {
		for ; pin != nil; pin = pin.next {
			kept++
		}
	}
	if kept > leastSweepAt {
		t.Errorf("%d of %d pins are still recorded", kept, abandoned)
	}
	if err := unpin(); err != nil {
		t.Errorf("a live pin was lost: %v", err)
	}
}
