package policy

// Seats counts the Ps on which greedy goroutines are active. Nobody says when it leaves
// a lock, so a seat is a lease: it lasts for the epoch in which it was claimed, of one
// Lapse, and for the next.
type Seats struct {
	epoch   Seat
	ends    int64
	taken   int32 // leases that are running
	renewed int32 // of those, the ones claimed in this epoch
}

// A Seat is the epoch of a P's latest claim. Zero is no seat.
type Seat uint32

// Advance lets leases run out.
//
//go:norace
func (s *Seats) Advance(now int64) {
	switch {
	case now < s.ends:
		return
	case s.ends == 0 || now >= s.ends+int64(Lapse):
		s.Clear()
	default:
		s.epoch, s.taken, s.renewed = s.epoch+1, s.renewed, 0
	}
	s.ends = now + int64(Lapse)
}

// Clear ends every lease.
//
//go:norace
func (s *Seats) Clear() { s.epoch, s.taken, s.renewed = s.epoch+2, 0, 0 }

// Taken returns the number of running leases.
//
//go:norace
func (s *Seats) Taken() int { return int(s.taken) }

// Holds reports whether seat's lease is running.
//
//go:norace
func (s *Seats) Holds(seat Seat) bool { return seat != 0 && s.epoch-seat <= 1 }

// Release ends seat's lease if that is running, and returns no seat.
//
//go:norace
func (s *Seats) Release(seat Seat) Seat {
	if s.Holds(seat) {
		if s.taken = max(s.taken-1, 0); seat == s.epoch {
			s.renewed = max(s.renewed-1, 0)
		}
	}
	return 0
}

// Claim renews seat, or grants it, unless that would exceed limit.
//
//go:norace
func (s *Seats) Claim(seat *Seat, limit int) bool {
	if *seat = s.Release(*seat); s.Taken() >= limit {
		return false
	}
	s.taken, s.renewed, *seat = s.taken+1, s.renewed+1, s.epoch
	return true
}
