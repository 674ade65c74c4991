// Package affinity reports a machine's NUMA nodes, tells a goroutine which one it
// is running on, and pins it to one.
//
// All of this needs Linux. Other systems appear as one node, numbered 0, and
// refuse to pin. Nothing is read until the first call.
package affinity

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A Node is one NUMA node.
type Node struct {
	ID   int   // the kernel's id; ids may have gaps
	CPUs []int // its online CPUs, ascending; none if it has only memory
}

// Nodes returns this machine's nodes in order of id. It lists CPUs that the
// process may not use too.
func Nodes() ([]Node, error) {
	nodes, err := systemNodes()
	nodes = slices.Clone(nodes)
	for i := range nodes {
		nodes[i].CPUs = slices.Clone(nodes[i].CPUs)
	}
	return nodes, err
}

const (
	nodeDir    = "devices/system/node"
	onlineFile = "devices/system/cpu/online"
)

// ReadNodes returns the nodes that sys describes, in order of id. sys is laid out
// like /sys. If it lists no nodes, all online CPUs make up node 0.
func ReadNodes(sys fs.FS) ([]Node, error) {
	online, err := readList(sys, onlineFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	entries, err := fs.ReadDir(sys, nodeDir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("affinity: %w", err)
	}
	var nodes []Node
	for _, entry := range entries {
		digits, isNode := strings.CutPrefix(entry.Name(), "node")
		id, err := parseID(digits)
		if !isNode || err != nil {
			continue
		}
		cpus, err := readList(sys, path.Join(nodeDir, entry.Name(), "cpulist"))
		if err != nil {
			return nil, err
		}
		if online != nil {
			cpus = slices.DeleteFunc(cpus, func(cpu int) bool {
				_, isOnline := slices.BinarySearch(online, cpu)
				return !isOnline
			})
		}
		nodes = append(nodes, Node{ID: id, CPUs: cpus})
	}
	if nodes == nil {
		return oneNode(online), nil
	}
	slices.SortFunc(nodes, func(a, b Node) int { return a.ID - b.ID })
	return nodes, nil
}

// oneNode returns a machine of one node with the given CPUs, or failing those, as
// many as the runtime counts.
func oneNode(cpus []int) []Node {
	if cpus == nil {
		for cpu := range runtime.NumCPU() {
			cpus = append(cpus, cpu)
		}
	}
	return []Node{{ID: 0, CPUs: cpus}}
}

func readList(sys fs.FS, name string) ([]int, error) {
	text, err := fs.ReadFile(sys, name)
	if err != nil {
		return nil, fmt.Errorf("affinity: %w", err)
	}
	list, err := parseList(string(text))
	if err != nil {
		return nil, fmt.Errorf("affinity: %s: %w", name, err)
	}
	return list, nil
}

// maxID is far above the 8192 CPUs that Linux supports, and bounds the memory that
// a malformed list can claim.
const maxID = 1<<16 - 1

// parseList reads the kernel's list format, such as "0-3,8": ranges that ascend and
// do not overlap.
func parseList(text string) ([]int, error) {
	text = strings.Trim(text, " \t\r\n\x00")
	if text == "" {
		return nil, nil
	}
	var ids []int
	for item := range strings.SplitSeq(text, ",") {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, err1 := parseID(from)
		last, err2 := parseID(to)
		if err1 != nil || err2 != nil {
			return nil, fmt.Errorf("%.40q is not a CPU id or a range of ids up to %d", item, maxID)
		}
		if last < first || len(ids) > 0 && first <= ids[len(ids)-1] {
			return nil, fmt.Errorf("%.40q is out of order", item)
		}
		for id := first; id <= last; id++ {
			ids = append(ids, id)
		}
	}
	return ids, nil
}

func parseID(digits string) (int, error) {
	id, err := strconv.ParseUint(digits, 10, 16)
	return int(id), err
}
