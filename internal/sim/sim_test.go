package sim

import (
	"errors"
	"strings"
	"testing"
)

// lostUpdate needs exactly one preemption to go wrong.
func lostUpdate() Program {
	n := 0
	increment := func() {
		Point()
		seen := n
		Point()
		n = seen + 1
	}
	return Program{[]func(){increment, increment}, func() {
		if n != 2 {
			panic("lost update")
		}
	}}
}

func TestFailuresAreFoundAndReplay(t *testing.T) {
	if runs, err := Exhaust(Machine{}, 0, lostUpdate); runs != 2 || err != nil {
		t.Errorf("with no preemption: %d runs, %v; want the two serial orders to pass", runs, err)
	}
	_, exhaustive := Exhaust(Machine{}, 1, lostUpdate)
	for _, err := range []error{exhaustive, Sample(Machine{}, 1, 200, lostUpdate)} {
		var failure *Failure
		if !errors.As(err, &failure) {
			t.Fatalf("got %v, want a Failure", err)
		}
		if again := Replay(Machine{}, failure.Seed, lostUpdate); again == nil || again.Error() != err.Error() {
			t.Errorf("replay gave %v, want %v", again, err)
		}
	}
}

func TestExhaustVisitsEveryInterleaving(t *testing.T) {
	orders := map[string]bool{}
	_, err := Exhaust(Machine{}, 6, func() Program {
		order := ""
		writer := func(mark string) func() {
			return func() {
				for range 3 {
					Point()
					order += mark
				}
			}
		}
		return Program{[]func(){writer("a"), writer("b")}, func() { orders[order] = true }}
	})
	if err != nil || len(orders) != 20 {
		t.Errorf("saw %d orders, %v; want 6 choose 3", len(orders), err)
	}
}

func TestHangsAreReported(t *testing.T) {
	for want, body := range map[string]func(){
		"lost wake-up": func() { Await(func() bool { return false }) },
		"livelock": func() {
			for {
				Point()
			}
		},
	} {
		_, err := Exhaust(Machine{}, 0, func() Program { return Program{[]func(){body}, func() {}} })
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
