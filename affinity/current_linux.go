package affinity

import (
	"os"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/gcrlock/gcrlock/asm"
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

func currentNode() int {
	find := locate.Load()
	if find == nil {
		nodes, _ := systemNodes()
		chosen := chooseLocator(nodes, asm.CPUReader())
		find = &chosen
		locate.Store(find)
	}
	_, node := (*find)()
	return node
}

// chooseLocator returns register, which may be nil, if it can be trusted on a
// machine with the given nodes.
func chooseLocator(nodes []Node, register locator) locator {
	switch {
	case len(nodes) == 1:
		return func() (int, int) { return 0, nodes[0].ID }
	case register != nil && agreesWithKernel(nodes, register):
		return register
	}
	return getcpu
}

// agreesWithKernel compares register with getcpu on every node that the caller may
// use. A register stuck at zero would pass on node 0, so some other must be among them.
func agreesWithKernel(nodes []Node, register locator) bool {
	proved := false
	for _, node := range nodes {
		unpin, err := pin(node.ID)
		if err != nil {
			continue
		}
		_, want := getcpu()
		_, got := register()
		if unpin() != nil || got != want {
			return false
		}
		proved = proved || want != 0
	}
	return proved
}

// getcpu asks the kernel. If it will not say, the answer is CPU 0 of node 0.
func getcpu() (cpu, node int) {
	var c, n uint32
	unix.RawSyscall(unix.SYS_GETCPU, uintptr(unsafe.Pointer(&c)), uintptr(unsafe.Pointer(&n)), 0)
	return int(c), int(n)
}
