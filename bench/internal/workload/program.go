package workload

import (
	"fmt"
	"strings"
	"time"
)

// A Role is what a group of goroutines does with the lock.
type Role string

const (
	Write     Role = "write"
	Read      Role = "read"
	Add       Role = "add"       // to a queue, and signals
	Broadcast Role = "broadcast" // adds, and wakes every taker
	Take      Role = "take"      // from the queue, and locks again to mark the item done
	Lease     Role = "lease"     // takes a lease, sleeps for Pause and gives it back, which takes Inside for each lease that is out
	Pace      Role = "pace"      // takes the next slot of a rate limiter, which are Inside apart, and sleeps until then with the lock held
	Query     Role = "query"     // reads, works for Outside, sleeps for Pause, and then writes for Inside
	Serve     Role = "serve"     // starts a request every Pause on average, which writes to a file
)

// A Group is goroutines that behave alike. One with a Pause makes visits: it sleeps,
// and then takes the lock Burst times.
type Group struct {
	Role            Role
	Count, Burst    int
	Inside, Outside time.Duration
	Pause           time.Duration
	Between         string // what follows each round: Gosched, Channel, Spawn, Syscall or nothing
	Allocates       int    // bytes, each time that it holds the lock
	Sleeps          bool   // it spends Inside asleep, as in I/O
	Uncounted       bool   // what it does is not the program's useful work
}

// A Program is groups that share some locks, and perhaps a queue under the first.
type Program struct {
	Groups    []Group
	Capacity  int // of the queue; 0 is no bound
	Stripes   int // locks, if more than one; the first are the most used
	Lines     int // cache lines of data under each
	Procs     int // GOMAXPROCS, if not the default
	GCPercent int // GOGC, if not the default
}

func (p Program) String() string {
	var parts []string
	for _, g := range p.Groups {
		text := fmt.Sprintf("%d %s, %v in and %v out", g.Count, g.Role, g.Inside, g.Outside)
		if g.Sleeps {
			text += ", asleep while in"
		}
		if g.Between != "" {
			text += ", with a " + g.Between + " each time"
		}
		if g.Pause > 0 {
			text += fmt.Sprintf(", %d at a time every %v", max(g.Burst, 1), g.Pause)
		}
		parts = append(parts, text)
	}
	for i, n := range []int{p.Capacity, p.Stripes, p.Lines, p.Procs} {
		if n > 0 {
			parts = append(parts, fmt.Sprintf([]string{"a queue of %d", "%d locks", "lines of data: %d", "GOMAXPROCS=%d"}[i], n))
		}
	}
	return strings.Join(parts, "; ")
}

// Goroutines returns how many p has.
func (p Program) Goroutines() (n int) {
	for _, g := range p.Groups {
		n += g.Count
	}
	return n
}
