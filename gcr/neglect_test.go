//go:build !gcrcheck

package gcr

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/internal/neglect"
)

func TestNobodyStarvesBehindLongHolds(t *testing.T) {
	const ms = time.Millisecond
	for name, mix := range map[string]neglect.Mix{
		"greedy among slow":               {Groups: []neglect.Group{{N: 4, Hold: ms}, {N: 1}}},
		"uncancellable among cancellable": {Groups: []neglect.Group{{N: 1, Hold: ms}, {N: 3, Hold: ms, Cancellable: true}}},
		"cancellable under the profile":   {Profile: true, Groups: []neglect.Group{{N: 6, Hold: ms, Cancellable: true}}},
	} {
		t.Run(name, func(t *testing.T) {
			eachLock(t, func(t *testing.T, l testLock) {
				for mix.Procs = 1; mix.Procs <= 2; mix.Procs++ {
					if err := mix.Run(l); err != nil {
						t.Error(err)
					}
				}
			})
		})
	}
}

func TestNobodyIsLeftOnAFreeLock(t *testing.T) {
	procs := min(8*runtime.NumCPU(), 64)
	visits := neglect.Visits{Procs: procs, Owners: 16 * procs, Visitors: 1, Relocks: 17, Rounds: 400}
	if testing.Short() {
		visits.Rounds = 20
	}
	if err := visits.Run(func() sync.Locker { return new(Mutex) }); err != nil {
		t.Error(err)
	}
}
