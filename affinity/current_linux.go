package affinity

import (
	"os"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/internal/race"
	"golang.org/x/sys/unix"
)

var (
	discovery sync.Once
	machine   struct {
		nodes []Node
		err   error
	}

	// locate is the fastest way to find the current node that has proved right.
	locate atomic.Pointer[locator]
)

type locator func() (cpu, node int)

func systemNodes() ([]Node, error) {
	discovery.Do(func() { machine.nodes, machine.err = ReadNodes(os.DirFS("/sys")) })
	return machine.nodes, machine.err
}

// currentNode is called inside Lock, so after its first call it opens no file, and shows the race
// detector neither an access nor an edge.
//
//go:norace
func currentNode() int {
	race.Disable()
	defer race.Enable()
	find := locate.Load()
	if find == nil {
		race.Enable()
		nodes, _ := systemNodes()
		chosen := chooseLocator(nodes, asm.CPUReader())
		race.Disable()
		find = &chosen
		locate.Store(find)
	}
	_, node := (*find)()
	return node
}

// An onlyNode is the id of a machine's one node.
type onlyNode int

func (id onlyNode) locate() (cpu, node int) { return 0, int(id) }

// chooseLocator returns the way to find the current node on a machine with the given
// nodes. register may be nil.
func chooseLocator(nodes []Node, register locator) locator {
	switch {
	case len(nodes) == 1:
		return onlyNode(nodes[0].ID).locate
	case register == nil:
		return getcpu
	}
	return newAudit(nodes, register, getcpu).locate
}

// An audit asks the kernel until a register has proved that it follows the CPU. It
// waits for callers to turn up on different CPUs, and moves nobody: the kernel
// remembers a mask that was once set, even if the old one is put back.
type audit struct {
	register, kernel locator
	nodeOf           []int        // by CPU, or -1
	agreedOn         atomic.Int64 // the first CPU on which the two agreed, plus one
	trusted          atomic.Bool
	disagreements    atomic.Int32
}

// mostDisagreements allows for callers that migrate between the two readings.
const mostDisagreements = 16

func newAudit(nodes []Node, register, kernel locator) *audit {
	a := &audit{register: register, kernel: kernel}
	for _, node := range nodes {
		for _, cpu := range node.CPUs {
			for len(a.nodeOf) <= cpu {
				a.nodeOf = append(a.nodeOf, -1)
			}
			a.nodeOf[cpu] = node.ID
		}
	}
	return a
}

//go:norace
func (a *audit) locate() (cpu, node int) {
	if a.trusted.Load() {
		cpu, _ = a.register()
		if cpu < len(a.nodeOf) && a.nodeOf[cpu] >= 0 {
			return cpu, a.nodeOf[cpu]
		}
		return a.kernel()
	}
	cpu, node = a.kernel()
	if a.disagreements.Load() < mostDisagreements {
		if got, _ := a.register(); got != cpu {
			a.disagreements.Add(1)
		} else if first := a.agreedOn.Load(); first == 0 {
			a.agreedOn.Store(int64(cpu) + 1)
		} else if first != int64(cpu)+1 {
			a.trusted.Store(true)
		}
	}
	return cpu, node
}

// getcpu asks the kernel. If it will not say, the answer is CPU 0 of node 0. x/sys has no wrapper.
//
//go:norace
func getcpu() (cpu, node int) {
	var c, n uint32
	unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&c)), uintptr(unsafe.Pointer(&n)), 0)
	return int(c), int(n)
}
