//go:build !linux

package spinpark

import "time"

// sleepThread spins, for want of a portable sleep that is short enough.
func sleepThread() {
	var s Spinner
	s.Delay(20 * time.Microsecond)
}
