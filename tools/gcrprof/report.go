package main

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/internal/restriction"
)

const (
	// A site below minorShare of the delay is not worth a change.
	minorShare = 0.05

	// Fewer contentions than this point to a few long holds, not to overload.
	manyContentions = 1000
)

func rankSites(w io.Writer, p *lockProfile, top int) {
	sites := p.groups(func(_ sample, s site) string { return s.position() + s.function + s.kind })
	total := delayOf(p.total())
	fmt.Fprintf(w, "Mutex profile: %s of delay%s.\n", short(total), p.waiters(total))
	for i, g := range sites[:min(top, len(sites))] {
		delay, count := delayOf(g.values), g.values[restriction.Contentions]
		share := ratio(int64(delay), int64(total))
		fmt.Fprintf(w, "\n%d. %s\n   %s, %s: %s (%.1f%%) in %d contentions\n   %s\n",
			i+1, g.position(), g.function, g.kind, short(delay), 100*share, count, p.verdict(g, share))
	}
	noteOmitted(w, len(sites)-top)
	fmt.Fprint(w, `
A site is where a lock was released. A profile shows who kept others waiting, but not
whether holds were long or the lock was overloaded, and gcr helps only with the second.
To find out, measure: gcrswap -site FILE:LINE test -bench .
`)
}

func (p *lockProfile) verdict(g group, share float64) string {
	switch {
	case g.onGCR():
		return "Already on gcr."
	case g.kind == runtimeLock:
		return "Inside the runtime: cannot be swapped."
	case g.kind == libraryLock:
		return "Inside the standard library: cannot be swapped, but can be wrapped in a gcr lock or called less."
	case share < minorShare:
		return "Minor: leave it."
	case p.duration > 0 && delayOf(g.values) < p.duration/2:
		return "Little waiting: on average under half a goroutine. Leave it."
	case g.values[restriction.Contentions] < manyContentions:
		return "Few contentions: probably long holds, which no lock can shorten."
	}
	return "Worth trying " + strings.Replace(g.kind, "sync", "gcr", 1) + "."
}

// waiters describes delay as a number of goroutines, if the profile's span is known.
func (p *lockProfile) waiters(delay time.Duration) string {
	if p.duration <= 0 {
		return ""
	}
	return fmt.Sprintf(" in %s, or %.1f goroutines waiting on average", short(p.duration), ratio(int64(delay), int64(p.duration)))
}

func explainRestriction(w io.Writer, p *lockProfile, top int) {
	locks := p.groups(func(s sample, at site) string {
		if s.lock == "" {
			return "Unnamed lock at " + at.position()
		}
		return fmt.Sprintf("Lock %q", s.lock)
	})
	total := delayOf(p.total())
	fmt.Fprintf(w, "Restriction profile: %s of waiting%s.\nAll figures are estimates from samples.\n", short(total), p.waiters(total))
	for _, g := range locks[:min(top, len(locks))] {
		v := g.values
		contentions, parks, turns := v[restriction.Contentions], v[restriction.Passivations], v[restriction.TurnAdmissions]
		fmt.Fprintf(w, "\n%s, most waited for in %s\n", g.key, g.function)
		switch {
		case parks == 0:
			fmt.Fprintln(w, "  Restriction is not engaged: every waiter got in by spinning.")
		case turns < v[restriction.IdleAdmissions] || turns == 0:
			fmt.Fprintf(w, "  Restriction is seldom engaged: of %d parks, %d ended when the lock had room and %d at the end of a turn.\n",
				parks, v[restriction.IdleAdmissions], turns)
		default:
			fmt.Fprintf(w, "  Restriction is engaged: %.0f%% of %d parks ended at the end of a turn.\n", 100*ratio(turns, parks), parks)
		}
		fmt.Fprintf(w, "  The active set averages %.1f goroutines", ratio(v[restriction.ActiveSum], contentions))
		if turns > 0 && v[restriction.Acquisitions] > 0 {
			fmt.Fprintf(w, ", with %.0f acquisitions for each park", ratio(v[restriction.Acquisitions], parks))
		}
		fmt.Fprintf(w, ".\n  A call that must wait spins for %s", each(v[restriction.SpinNanos], contentions))
		if parks > 0 {
			fmt.Fprintf(w, "; %.1f%% of those park, for %s each", 100*ratio(parks, contentions), each(v[restriction.PassiveNanos], parks))
		}
		fmt.Fprintln(w, ".")
	}
	noteOmitted(w, len(locks)-top)
}

func noteOmitted(w io.Writer, n int) {
	if n > 0 {
		fmt.Fprintf(w, "\n%d more; raise -top to see them.\n", n)
	}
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
