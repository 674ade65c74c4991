package affinity

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// sysfs builds a machine from the online list and pairs of a node's name and CPU list.
func sysfs(online string, nodes ...string) fstest.MapFS {
	sys := fstest.MapFS{}
	if online != "" {
		sys[onlineFile] = &fstest.MapFile{Data: []byte(online)}
	}
	for pair := range slices.Chunk(nodes, 2) {
		sys[nodeDir+"/"+pair[0]+"/cpulist"] = &fstest.MapFile{Data: []byte(pair[1])}
	}
	return sys
}

func TestReadNodes(t *testing.T) {
	for name, c := range map[string]struct {
		sys  fstest.MapFS
		want string
	}{
		"sparse ids":        {sysfs("0-3\n", "node0", "0\n", "node10", "3\n", "node2", "1-2\n"), "[{0 [0]} {2 [1 2]} {10 [3]}]"},
		"memory only":       {sysfs("0\n", "node0", "0\n", "node1", "\n"), "[{0 [0]} {1 []}]"},
		"offline CPUs":      {sysfs("0,3\n", "node0", "0-1\n", "node1", "2-3\n"), "[{0 [0]} {1 [3]}]"},
		"over 1024 CPUs":    {sysfs("0-4095\n", "node0", "1023-1025,4095\n"), "[{0 [1023 1024 1025 4095]}]"},
		"other entries":     {sysfs("", "node0", "0\n", "power", "x", "nodeX", "x", "7", "x"), "[{0 [0]}]"},
		"no node directory": {sysfs("0-2\n"), "[{0 [0 1 2]}]"},
	} {
		if nodes, err := ReadNodes(c.sys); err != nil || fmt.Sprint(nodes) != c.want {
			t.Errorf("%s: got %v, %v; want %s", name, nodes, err, c.want)
		}
	}
	if nodes, err := ReadNodes(sysfs("")); err != nil || len(nodes) != 1 || len(nodes[0].CPUs) != runtime.NumCPU() {
		t.Errorf("no sysfs: got %v, %v", nodes, err)
	}
}

func TestMalformedListNamesItsFile(t *testing.T) {
	for _, list := range []string{"x", "3-1", "1,,2", "-1", "+1", "1-", "0-99999999999", "2,1", "0-3,3"} {
		if _, err := ReadNodes(sysfs("0", "node4", list)); err == nil || !strings.Contains(err.Error(), "node4/cpulist") {
			t.Errorf("%q in a node's list: %v", list, err)
		}
		if _, err := ReadNodes(sysfs(list)); err == nil || !strings.Contains(err.Error(), onlineFile) {
			t.Errorf("%q in the online list: %v", list, err)
		}
	}
}

func FuzzParseList(f *testing.F) {
	for _, seed := range []string{"", "0", "0,2-8\n", "0-65535", "1-0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		ids, err := parseList(text)
		if err != nil {
			return
		}
		again, err := parseList(strings.ReplaceAll(strings.Trim(fmt.Sprint(ids), "[]"), " ", ","))
		if err != nil || !slices.Equal(ids, again) || !slices.IsSorted(ids) || len(ids) > maxID+1 {
			t.Errorf("%q gave %v, and that gave %v, %v", text, ids, again, err)
		}
	})
}
