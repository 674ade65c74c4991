package affinity_test

import (
	"fmt"
	"log"
	"testing/fstest"

	"github.com/gcrlock/gcrlock/affinity"
)

func ExampleNode() {
	nodes, err := affinity.ReadNodes(fstest.MapFS{
		"devices/system/node/node0/cpulist": {Data: []byte("0-1\n")},
		"devices/system/node/node2/cpulist": {Data: []byte("\n")},
	})
	fmt.Printf("%+v %v\n", nodes, err)
	// Output: [{ID:0 CPUs:[0 1]} {ID:2 CPUs:[]}] <nil>
}

func ExamplePin() {
	unpin, err := affinity.Pin(affinity.CurrentNode())
	if err != nil {
		log.Print("running unpinned: ", err)
		return
	}
	defer unpin()
	fmt.Println("staying on node", affinity.CurrentNode())
}
