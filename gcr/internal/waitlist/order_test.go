package waitlist

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// An Order must agree with a slice, whoever joins at either end and whoever leaves.
func TestOrderAgreesWithASlice(t *testing.T) {
	type waiter struct {
		ticket *Ticket[int]
		place  uint32
	}
	random := rand.New(rand.NewPCG(1, 0))
	o := Order[int]{joined: 1<<32 - 50, served: 1<<32 - 50}
	var want []waiter
	for step := range 20_000 {
		switch action, front := random.IntN(5), random.IntN(4) == 0; {
		case action < 2:
			var w waiter
			if action == 0 {
				w.place = o.Add(front)
			} else {
				w.ticket = new(Ticket[int])
				o.AddTicket(w.ticket, front)
			}
			if front {
				want = slices.Insert(want, 0, w)
			} else {
				want = append(want, w)
			}
		case len(want) == 0:
		case action < 4:
			ticket, place := o.TakeFirst()
			if got := (waiter{ticket, place}); got != want[0] || ticket != nil && !o.Leave(ticket) {
				t.Fatalf("step %d: the first is %v, want %v", step, got, want[0])
			}
			want = want[1:]
		default:
			i := random.IntN(len(want))
			if want[i].ticket == nil {
				continue
			}
			if o.Leave(want[i].ticket) {
				t.Fatalf("step %d: a ticket that nobody took counts as taken", step)
			}
			want = slices.Delete(want, i, i+1)
		}
		if o.Len() != len(want) {
			t.Fatalf("step %d: %d waiters, want %d", step, o.Len(), len(want))
		}
	}
}
