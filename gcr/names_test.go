//go:build !gcrcheck

package gcr

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gcrlock/gcrlock/internal/race"
)

// A conn shares its allocation with nothing else, and is as small as that allows.
type conn struct {
	mu Mutex
	_  *int
}

// waitOnce makes one goroutine park on l.
func waitOnce(l sync.Locker) {
	var wg sync.WaitGroup
	l.Lock()
	wg.Go(func() { touch(l) })
	for parkedOn(l) == 0 {
		runtime.Gosched()
	}
	l.Unlock()
	wg.Wait()
}

func sweep() {
	runtime.GC()
	lent()
	lent()
}

// The first thousand are tracked, and the rest carry the name's number.
func TestLocksThatShareANameKeepItAndShareTheirFigures(t *testing.T) {
	name, locks := freshName("shard"), make([]Mutex, 3000)
	for i := range locks {
		locks[i].SetName(name)
	}
	for i := range locks {
		if i%10 == 0 {
			waitOnce(&locks[i])
		}
		for range 1 + i%7*1000 {
			touch(&locks[i])
		}
	}
	sweep()
	SetEnabledFor(name, false)
	defer SetEnabledFor(name, true)
	for i := range locks {
		if s := locks[i].Stats(); s.Name != name || s.Contended != 300 || !s.Disabled || locks[i] != (Mutex{}) {
			t.Fatalf("lock %d has %+v", i, s)
		}
	}
	if n := listed(func(s Stats) bool { return s.Name == name && s.Contended == 300 }); n != 1 {
		t.Errorf("the name is listed %d times", n)
	}
}

func TestEachOfManyLocksMayHaveItsOwnName(t *testing.T) {
	locks := make([]Mutex, 20_000)
	for i := range locks {
		locks[i].SetName(strconv.Itoa(i))
	}
	sweep()
	for i := range locks {
		if name := locks[i].Stats().Name; name != strconv.Itoa(i) {
			t.Fatalf("lock %d is called %q", i, name)
		}
	}
}

func TestFiguresFollowALockThatIsNamedLateOrRenamed(t *testing.T) {
	eachDropIn(t, func(t *testing.T, l contextLock) {
		for waits, name := range []string{freshName("first"), freshName("second"), ""} {
			waitOnce(l)
			l.SetName(name)
			sweep()
			if s := l.Stats(); s.Name != name || s.Contended != uint64(waits+1) {
				t.Errorf("after %d waits, as %q: %+v", waits+1, name, s)
			}
		}
	})
}

func TestZeroingTakesTheNameAway(t *testing.T) {
	for _, waitedFor := range []bool{false, true} {
		c, name := new(conn), freshName("conn")
		c.mu.SetName(name)
		if waitedFor {
			waitOnce(&c.mu)
		}
		c.mu = Mutex{}
		waitOnce(&c.mu)
		if s := c.mu.Stats(); s.Name != "" || s.Contended != 1 || listed(func(s Stats) bool { return s.Name == name }) != 0 {
			t.Errorf("a zeroed lock is listed, or has %+v", s)
		}
	}
}

// A copy may land where a lock has died, whose end has yet to be noticed.
func TestCopyOfANamedLockKeepsTheNameThatItIsGiven(t *testing.T) {
	var quiet, used Mutex
	quiet.SetName("template")
	used.SetName("template")
	waitOnce(&used)
	var kept []*conn
	for i := range 20_000 {
		c := new(conn)
		*c.mu.core().Meter() = *[]*Mutex{&quiet, &used}[i/3%2].core().Meter()
		c.mu.SetName(strconv.Itoa(i))
		if i%100 == 0 {
			kept = append(kept, c)
		}
		if i%1000 == 0 {
			runtime.GC()
		}
	}
	sweep()
	for i, c := range kept {
		if name := c.mu.Stats().Name; name != strconv.Itoa(100*i) {
			t.Fatalf("copy %d is called %q", 100*i, name)
		}
	}
	if quiet.Stats().Name != "template" || used.Stats().Name != "template" {
		t.Error("an original has lost its name")
	}
}

func TestLockKeepsItsNameThroughAFinalizer(t *testing.T) {
	back, c := make(chan *conn, 1), new(conn)
	c.mu.SetName("conn")
	runtime.SetFinalizer(c, func(c *conn) { back <- c })
	eventually(t, "the finalizer", func() bool { runtime.GC(); return len(back) > 0 })
	for range 3 {
		runtime.GC()
		lent()
	}
	if name := (<-back).mu.Stats().Name; name != "conn" {
		t.Errorf("the name is %q", name)
	}
}

var staticLock Mutex

func init() {
	children["name small locks"] = func() {
		for _, m := range []*Mutex{new(Mutex), &staticLock} {
			m.SetName("small")
			runtime.GC()
			println(m.Stats().Name)
		}
	}
}

func TestSetNameUnderCheckFinalizers(t *testing.T) {
	for _, level := range []string{"1", "2"} {
		if out, err := runChild(t, "name small locks", "GODEBUG=checkfinalizers="+level); err != nil || strings.Count(out, "small\n") != 2 {
			t.Errorf("at level %s: %v\n%s", level, err, out)
		}
	}
}

var latest *conn

// shortLived are the things that a program may do to a lock just before it drops it.
var shortLived = map[string]func(m *Mutex, i int){
	"one name":  func(m *Mutex, _ int) { m.SetName("short-lived") },
	"own names": func(m *Mutex, i int) { m.SetName(fmt.Sprint("connection ", i)) },
	"Stats":     func(m *Mutex, _ int) { m.Stats() },
	"one name and a wait": func(m *Mutex, _ int) {
		m.SetName("short-lived")
		waitOnce(m)
	},
	"a wait and Stats": func(m *Mutex, _ int) {
		waitOnce(m)
		m.Stats()
	},
}

func init() {
	for name, use := range shortLived {
		children[name] = func() {
			go func() {
				for range time.Tick(20 * time.Millisecond) {
					listed(func(Stats) bool { return true })
				}
			}()
			const locks = 200_000
			most, sample := uint64(0), []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/heap/allocs:bytes"}}
			for i := range locks {
				latest = new(conn)
				use(&latest.mu, i)
				if i%1000 == 0 {
					metrics.Read(sample)
					most = max(most, sample[0].Value.Uint64())
				}
			}
			fmt.Print(most>>20, sample[1].Value.Uint64()/locks)
		}
	}
}

func TestMemoryFollowsTheLiveLocks(t *testing.T) {
	if testing.Short() || race.Enabled {
		t.Skip("makes a million locks")
	}
	for name := range shortLived {
		out, err := runChild(t, name, "GOGC=100")
		var megabytes, each int
		if _, bad := fmt.Sscan(out, &megabytes, &each); err != nil || bad != nil {
			t.Fatalf("%s: %v\n%s", name, err, out)
		}
		t.Logf("%s: at most %d MB were live, and each lock took %d bytes", name, megabytes, each)
		if megabytes > 20 || (name == "one name" || name == "Stats") && each > 32 {
			t.Errorf("%s: too much", name)
		}
	}
}
