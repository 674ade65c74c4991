//go:build race

package affinity

import (
	"runtime"
	"sync"
	"testing"

	"github.com/gcrlock/gcrlock/internal/race"
)

// The detector fails this test if it sees a caller touch what another goroutine set up.
func TestCurrentNodeIsUnwatched(t *testing.T) {
	for _, nodes := range [][]Node{{{7, []int{0}}}, {{7, []int{0}}, {8, []int{1}}}} {
		before := locate.Swap(nil)
		var wg sync.WaitGroup
		wg.Go(func() {
			race.Disable()
			for locate.Load() == nil {
				runtime.Gosched()
			}
			race.Enable()
			for range 2 * mostDisagreements {
				if node := CurrentNode(); len(nodes) == 1 && node != 7 {
					t.Errorf("on node %d of %v", node, nodes)
				}
			}
		})
		chosen := chooseLocator(nodes, getcpu)
		race.Disable()
		locate.Store(&chosen)
		race.Enable()
		wg.Wait()
		locate.Store(before)
	}
}
