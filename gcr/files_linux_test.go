//go:build !gcrcheck

package gcr

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/affinity"
	"github.com/gcrlock/gcrlock/gcr/internal/figures"
	"golang.org/x/sys/unix"
)

// The topology is read once. If a Lock were the first to want it, that would fail here for good.
func init() {
	children["no files"] = func() {
		figures.SetWaitRate(1)
		time.Sleep(time.Millisecond) // timers need a file of the runtime's
		fmt.Println("limit:", unix.Setrlimit(unix.RLIMIT_NOFILE, new(unix.Rlimit)))
		var m Mutex
		var wg sync.WaitGroup
		m.Lock()
		wg.Go(func() { touch(&m) })
		for parkedOn(&m) == 0 {
			time.Sleep(time.Millisecond)
		}
		m.Unlock()
		wg.Wait()
		_, err := affinity.Nodes()
		fmt.Println("samples:", len(figures.Restriction.Snapshot()), "topology:", err)
	}
}

func TestProfiledLockOpensNoFile(t *testing.T) {
	_, err := affinity.Nodes()
	if out, _ := runChild(t, "no files"); !strings.Contains(out, fmt.Sprintln("limit: <nil>\nsamples: 1 topology:", err)) {
		t.Error(out)
	}
}
