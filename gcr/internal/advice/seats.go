package advice

import "time"

// Seats counts the active goroutines. Each needs a seat, which belongs to its P.
//
// A goroutine never says that it has finished with a lock, so a seat has to expire. Time is divided into
// epochs. A seat lasts for the epoch in which it was claimed and for the next, unless it is claimed again.
type Seats struct {
	epoch   Seat
	ends    int64 // when this epoch ends
	taken   int32 // seats that have not expired
	renewed int32 // of those, the ones that were claimed in this epoch
}

// A Seat is the epoch of a P's latest claim. Zero is no seat.
type Seat uint32

// seatEpoch is the length of an epoch.
const seatEpoch = 100 * time.Microsecond

// Advance lets seats expire.
//
//go:norace
func (s *Seats) Advance(now int64) {
	switch {
	case now < s.ends:
		return
	case s.ends == 0 || now >= s.ends+int64(seatEpoch):
		s.Clear()
	default:
		s.epoch, s.taken, s.renewed = s.epoch+1, s.renewed, 0
	}
	s.ends = now + int64(seatEpoch)
}

// Clear makes every seat expire.
//
//go:norace
func (s *Seats) Clear() { s.epoch, s.taken, s.renewed = s.epoch+2, 0, 0 }

// Taken returns the number of seats that have not expired.
//
//go:norace
func (s *Seats) Taken() int { return int(s.taken) }

// Release gives up a seat, unless it has expired.
//
//go:norace
func (s *Seats) Release(seat Seat) {
	if seat == 0 || s.epoch-seat > 1 {
		return
	}
	s.taken = max(s.taken-1, 0)
	if seat == s.epoch {
		s.renewed = max(s.renewed-1, 0)
	}
}

// Claim gives up old, and returns a new seat. It returns zero if limit others are taken.
//
//go:norace
func (s *Seats) Claim(old Seat, limit int) Seat {
	s.Release(old)
	if s.Taken() >= limit {
		return 0
	}
	s.taken, s.renewed = s.taken+1, s.renewed+1
	return s.epoch
}
