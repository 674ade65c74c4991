package figures

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/gcrlock/gcrlock/internal/race"
	"github.com/gcrlock/gcrlock/internal/step"
)

// There is an off switch for all locks, and one for each name. A lock is disabled if either of its two is off.
// The switches are only advice. Any goroutine may act on a stale position, and the lock is still right.
var (
	allOff   atomic.Bool
	namesOff atomic.Pointer[[]string] // sorted, never changed in place, and nil rather than empty
	changing sync.Mutex
)

func init() {
	all, names, err := parseSwitches(os.Getenv("GCRLOCK"))
	if err != nil {
		fmt.Fprintln(os.Stderr, "gcr:", err)
	}
	race.Disable()
	defer race.Enable()
	SwitchAll(!all)
	for _, name := range names {
		SwitchName(name, false)
	}
}

// parseSwitches returns which switches a value of GCRLOCK turns off.
func parseSwitches(value string) (all bool, names []string, err error) {
	word, list, hasList := strings.Cut(value, ":")
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		if name != "" {
			names = append(names, name)
		}
	}
	word = strings.TrimSpace(word)
	switch {
	case !hasList && (word == "" || word == "on"):
		return false, nil, nil
	case word == "off" && (!hasList || names != nil):
		return !hasList, names, nil
	}
	return false, nil, fmt.Errorf(`GCRLOCK=%q is not understood, and changes nothing; use "on", "off" or "off:name1,name2"`, value)
}

// AllOff reports whether the switch for all locks is off.
func AllOff() bool {
	step.Racy()
	return allOff.Load()
}

// AnyNameOff reports whether the switch for any name is off.
func AnyNameOff() bool {
	step.Racy()
	return namesOff.Load() != nil
}

// SwitchedOff reports whether the switch for a name is off. An unnamed lock has none.
func SwitchedOff(name string) bool {
	_, off := slices.BinarySearch(offNames(), name)
	return off && name != ""
}

func offNames() []string {
	if list := namesOff.Load(); list != nil {
		return *list
	}
	return nil
}

// SwitchAll sets the switch for all locks, and reports whether that changed it.
func SwitchAll(on bool) (changed bool) {
	changing.Lock()
	defer changing.Unlock()
	changed = allOff.Swap(!on) == on
	noteUnusual()
	return changed
}

var unusual atomic.Bool

// Usual reports whether every switch is on and the hold profile is off. It spares a wrapper three questions.
func Usual() bool {
	step.Racy()
	return !unusual.Load()
}

// noteUnusual needs changing.
func noteUnusual() { unusual.Store(allOff.Load() || namesOff.Load() != nil || FollowsHolds()) }

// SwitchName sets the switch for a name, and for those that it is short for. It reports whether that changed any.
//
//go:norace
func SwitchName(name string, on bool) (changed bool) {
	changing.Lock()
	defer changing.Unlock()
	changed = switchOne(name, on)
	for _, c := range declaredCalls() {
		if c.Short == name {
			changed = switchOne(c.Lock, on) || changed
		}
	}
	return changed
}

// switchOne copies by hand, because the race detector must not see the writes: it cannot see what orders them before other goroutines' reads.
//
//go:norace
func switchOne(name string, on bool) (changed bool) {
	old := offNames()
	at, off := slices.BinarySearch(old, name)
	if off != on || name == "" {
		return false
	}
	next := make([]string, 0, len(old)+1)
	for i := range len(old) + 1 {
		if i == at && !on {
			next = append(next, unseenCopy(name))
		}
		if i < len(old) && old[i] != name {
			next = append(next, old[i])
		}
	}
	if len(next) == 0 {
		namesOff.Store(nil)
	} else {
		namesOff.Store(&next)
	}
	noteUnusual()
	return true
}
