package affinity

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/gcrlock/gcrlock/asm"
)

// These tests use the real kernel. scripts/numa-guest runs them on several nodes.

func TestGuestTopology(t *testing.T) {
	want := os.Getenv("GCR_TEST_TOPOLOGY")
	if want == "" {
		t.Skip("no topology is expected")
	}
	nodes, err := Nodes()
	if err != nil || fmt.Sprint(nodes) != want {
		t.Fatalf("got %v, %v; want %s", nodes, err, want)
	}
	if _, err := Pin(nodes[len(nodes)-1].ID); err == nil {
		t.Error("pinned to the node that has only memory")
	}
	a := newAudit(nodes, asm.CPUReader(), getcpu)
	for _, node := range usableNodes(t) {
		unpin, _ := Pin(node.ID)
		a.locate()
		unpin()
	}
	if !a.trusted.Load() {
		t.Error("the CPU's own register is not used")
	}
}

// This test needs a process to itself, in a cgroup whose cpuset is the first two of four CPUs.
func TestGuestThreadsFollowAGrowingCpuset(t *testing.T) {
	cpuset := os.Getenv("GCR_TEST_CPUSET")
	if cpuset == "" {
		t.Skip("there is no cpuset to change")
	}
	requireEveryThreadOn(t, "[0 1]")
	var pinned, wg sync.WaitGroup
	pinned.Add(16)
	for range 16 {
		wg.Go(func() {
			unpin, err := Pin(0)
			pinned.Done()
			pinned.Wait()
			if err != nil || unpin() != nil {
				t.Error("the pin failed:", err)
			}
		})
	}
	wg.Wait()
	if err := os.WriteFile(cpuset, []byte("0-3"), 0); err != nil {
		t.Fatal(err)
	}
	requireEveryThreadOn(t, "[0 1 2 3]")
}

func requireEveryThreadOn(t *testing.T, cpus string) {
	t.Helper()
	tasks, err := os.ReadDir("/proc/self/task")
	if err != nil {
		t.Fatal(err)
	}
	for _, task := range tasks {
		id, _ := strconv.Atoi(task.Name())
		if m := newMask(8192); getAffinity(id, m) == nil && cpusIn(m) != cpus {
			t.Errorf("thread %d has CPUs %s, want %s", id, cpusIn(m), cpus)
		}
	}
}

// usableNodes returns the nodes that Pin accepts.
func usableNodes(t *testing.T) []Node {
	nodes, err := Nodes()
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(nodes, func(n Node) bool {
		unpin, err := Pin(n.ID)
		return err != nil || unpin() != nil
	})
}

func TestPinMovesAndEveryMaskComesBack(t *testing.T) {
	original, err := threads.currentMask()
	nodes := usableNodes(t)
	if err != nil || len(nodes) == 0 {
		t.Fatalf("usable nodes are %v, %v", nodes, err)
	}
	var visit func(rest []Node)
	visit = func(rest []Node) {
		if len(rest) == 0 {
			return
		}
		unpin, err := Pin(rest[0].ID)
		if err != nil {
			t.Error(err)
			return
		}
		visit(rest[1:])
		runtime.Gosched()
		if cpu, node := getcpu(); CurrentNode() != rest[0].ID || node != rest[0].ID || !slices.Contains(rest[0].CPUs, cpu) {
			t.Errorf("pinned to %v: CurrentNode is %d, and getcpu says CPU %d of node %d", rest[0], CurrentNode(), cpu, node)
		}
		if err := unpin(); err != nil {
			t.Error(err)
		}
	}
	var wg sync.WaitGroup
	for range 24 {
		wg.Go(func() { visit(slices.Repeat(nodes, 3)) })
	}
	wg.Wait()
	requireEveryThreadOn(t, cpusIn(original))
}

// google/gvisor#1873, microsoft/openvmm#39
func TestRegisterIsTrustedOnlyIfItFollowsTheCPU(t *testing.T) {
	nodes, on := []Node{{0, []int{0, 1}}, {2, []int{2, 3}}}, 0
	kernel := func() (int, int) { return on, on &^ 1 }
	for name, register := range map[string]locator{
		"out of range":  func() (int, int) { return 4000, 4000 },
		"stuck at zero": func() (int, int) { return 0, 0 },
		"stuck at two":  func() (int, int) { return 2, 2 },
		"right":         func() (int, int) { return on, 0 }, // but for the node, which is not used
	} {
		a := newAudit(nodes, register, kernel)
		for i := range 100 {
			on = i % 4
			if _, node := a.locate(); node != on&^1 {
				t.Fatalf("a register that is %s put CPU %d on node %d", name, on, node)
			}
		}
		if a.trusted.Load() != (name == "right") {
			t.Errorf("a register that is %s: trusted is %v", name, a.trusted.Load())
		}
	}
}

func TestFindingTheNodeSetsNoMask(t *testing.T) {
	defer func(k kernel) { threads.kernel = k }(threads.kernel)
	threads.set = func(int, mask) error { t.Error("a mask was set"); return nil }
	nodes, _ := Nodes()
	if _, node := chooseLocator(append(nodes, Node{ID: 999}), getcpu)(); node < 0 || node == 999 {
		t.Errorf("the node is %d", node)
	}
}

// BenchmarkCurrentNode also times what a machine with several nodes would use.
func BenchmarkCurrentNode(b *testing.B) {
	b.Run("here", func(b *testing.B) {
		for b.Loop() {
			CurrentNode()
		}
	})
	defer locate.Store(nil)
	for name, find := range map[string]locator{"register": asm.CPUReader(), "getcpu": getcpu} {
		if find != nil {
			locate.Store(&find)
			b.Run(name, func(b *testing.B) {
				for b.Loop() {
					CurrentNode()
				}
			})
		}
	}
}
