package main

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	// A site below minorShare of the delay is not worth a change.
	minorShare = 0.05

	// One below noiseShare is not worth a row.
	noiseShare = 0.01
)

func rankSites(w io.Writer, p *lockProfile, show selection) {
	locks := p.groups(func(_ sample, s site) string { return s.owner() })
	sites := map[string][]group{}
	for _, g := range p.groups(func(_ sample, s site) string { return s.position() + s.function + s.kind }) {
		sites[g.owner()] = append(sites[g.owner()], g)
	}
	total := delayOf(p.total())
	share := func(g group) float64 { return ratio(int64(delayOf(g.values)), int64(total)) }
	fmt.Fprintf(w, "Mutex profile: %s of delay%s.\n", short(total), p.waiters(total))
	shown, omitted := show.of(len(locks), func(i int) float64 { return share(locks[i]) })
	for i, g := range locks[:shown] {
		own := sites[g.key]
		fmt.Fprintf(w, "\n%d. %s\n   %s, %s: %s (%.1f%%) in %d contentions\n",
			i+1, own[0].position(), own[0].function, g.kind, short(delayOf(g.values)), 100*share(g), g.values[contentions])
		others, _ := show.of(len(own), func(i int) float64 { return share(own[i]) })
		for _, other := range own[1:others] {
			fmt.Fprintf(w, "   of which %.1f%% at %s, in %s\n", 100*share(other), other.position(), other.function)
		}
		fmt.Fprintf(w, "   %s\n", p.verdict(g, share(g)))
	}
	fmt.Fprint(w, omitted)
	fmt.Fprint(w, `
A mutex profile names sites, not locks: those in one function, or in the methods of one type,
are taken for one lock. It shows who waits, but not what holds a lock or for how long.
`)
	if i := slices.IndexFunc(locks[:shown], func(g group) bool { return p.whyNot(g, share(g)) == "" }); i >= 0 {
		fmt.Fprintf(w, nextSteps, shellWord(sites[locks[i].key][0].position()))
	} else if slices.ContainsFunc(locks[:shown], group.onGCR) {
		fmt.Fprint(w, nextStepsOnGCR)
	}
}

// nextSteps is given the position of a site.
const nextSteps = `
To measure that for a server which serves net/http/pprof, run this build under load:
	gcrswap -observe -site %[1]s build -o server .
	gcrprof 'http://HOST:PORT/debug/pprof/holds?seconds=10' 'http://HOST:PORT/debug/pprof/restriction?seconds=10'
Or for a benchmark, in its package:
	GCRLOCK_PROFILES=profiles gcrswap -observe -site %[1]s test -run '^$' -bench . -benchtime 5s
	gcrprof profiles/holds.pb.gz profiles/restriction.pb.gz
`

// nextStepsOnGCR is for a program that has gcr's locks already.
const nextStepsOnGCR = `
To see what holds a lock, call gcrpprof.SetHoldRate(gcrpprof.RecommendedRate), and give gcrprof the hold profile
and the restriction profile together. A server can mount gcrpprof.HoldsHandler, and a benchmark can call gcrpprof.WriteHolds.
`

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

// shellWord quotes a word from a profile, so that a command which has it is safe to paste.
func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

func (p *lockProfile) verdict(g group, share float64) string {
	return cmp.Or(p.whyNot(g, share), "Much waiting: measure its holds, as shown below.")
}

// whyNot returns why a lock should not be swapped in order to measure its holds, or "".
func (p *lockProfile) whyNot(g group, share float64) string {
	switch {
	case g.onGCR():
		return "Already on gcr."
	case g.kind == runtimeLock:
		return "Inside the runtime: cannot be swapped."
	case g.kind == libraryLock:
		return "In a part of the standard library that gcr is built on: cannot be swapped, but can be wrapped in a gcr lock or called less."
	case share < minorShare:
		return "Minor: leave it."
	case p.duration > 0 && delayOf(g.values) < p.duration/2:
		return "Little waiting: on average under half a goroutine. Leave it."
	}
	return ""
}

// waiters describes delay as a number of goroutines, if the profile's span is known.
func (p *lockProfile) waiters(delay time.Duration) string {
	if p.duration <= 0 {
		return ""
	}
	return fmt.Sprintf(" in %s, or %.1f goroutines waiting on average", short(p.duration), ratio(int64(delay), int64(p.duration)))
}

func explainRestriction(w io.Writer, p *lockProfile, show selection) {
	locks := p.groups(byLock)
	total := delayOf(p.total())
	fmt.Fprintf(w, "Restriction profile: %s of waiting%s.\nAll figures are estimates from samples.\n", short(total), p.waiters(total))
	shown, omitted := show.of(len(locks), func(i int) float64 { return ratio(int64(delayOf(locks[i].values)), int64(total)) })
	for _, g := range locks[:shown] {
		v := g.values
		calls, parks, turns := v[contentions], v[passivations], v[turnAdmissions]
		fmt.Fprintf(w, "\n%s, most waited for in %s\n", g.title(), g.function)
		switch {
		case g.switchedOff():
			fmt.Fprintln(w, "  Restriction is not engaged: the lock is switched off.")
		case parks == 0:
			fmt.Fprintln(w, "  Restriction is not engaged: every waiter got in by spinning.")
		default:
			fmt.Fprintf(w, "  %s\n  %.0f%% of %d parks ended at the end of a turn.\n", p.engagement(v), 100*ratio(turns, parks), parks)
		}
		fmt.Fprintf(w, "  The active set averages %.1f goroutines", ratio(v[activeSum], calls))
		if turns > 0 && v[acquisitions] > 0 {
			fmt.Fprintf(w, ", with %.0f acquisitions for each park", ratio(v[acquisitions], parks))
		}
		fmt.Fprintf(w, ".\n  A call that must wait spins for %s", each(v[spinNanos], calls))
		if parks > 0 {
			fmt.Fprintf(w, "; %.1f%% of those park, for %s each", 100*ratio(parks, calls), each(v[passiveNanos], parks))
		}
		fmt.Fprintln(w, ".")
	}
	fmt.Fprint(w, omitted, nextStepsOnGCR)
}

// switchedOff reports whether most of the waiting in g was while its lock was switched off.
func (g group) switchedOff() bool {
	var off time.Duration
	for _, s := range g.samples {
		if s.off {
			off += delayOf(s.values)
		}
	}
	return off > delayOf(g.values)/2
}

// engagement judges a lock by the time that its goroutines spent passive. Counts of calls would mislead:
// a few long parks can keep most of a crowd away from the lock.
func (p *lockProfile) engagement(v values) string {
	passive := v[passiveNanos]
	share := ratio(passive, passive+v[spinNanos])
	engaged, detail := share >= 0.5, fmt.Sprintf("%.0f%% of the waiting was spent passive", 100*share)
	if p.duration > 0 {
		goroutines := ratio(passive, int64(p.duration))
		engaged, detail = goroutines >= 0.5, fmt.Sprintf("on average %.1f goroutines were passive", goroutines)
	}
	if engaged {
		return "Restriction is engaged: " + detail + "."
	}
	return "Restriction is seldom engaged: " + detail + "."
}

// A selection says which rows to print.
type selection struct {
	top int
	all bool
}

// of returns how many of n rows to print, which is at least the first, and a note on the
// rest. share gives each one's part of the delay, which falls.
func (s selection) of(n int, share func(row int) float64) (shown int, note string) {
	for shown = 1; shown < n; shown++ {
		if !s.all && share(shown) < noiseShare {
			return shown, fmt.Sprintf("\n%d more with under %g%% each; -all shows them.\n", n-shown, 100*noiseShare)
		}
		if shown == s.top {
			return shown, fmt.Sprintf("\n%d more; raise -top to see them.\n", n-shown)
		}
	}
	return n, ""
}

func ratio(a, b int64) float64 { return float64(a) / float64(max(b, 1)) }

func each(nanos, count int64) string { return short(time.Duration(ratio(nanos, count))) }

// short rounds d to three digits.
func short(d time.Duration) string {
	unit := time.Nanosecond
	for d/unit >= 1000 {
		unit *= 10
	}
	if d >= time.Minute {
		return fmt.Sprintf("%.0fs", d.Round(unit).Seconds())
	}
	return d.Round(unit).String()
}
