package results

import (
	"fmt"
	"time"
)

// Compact formats v with about three digits.
func Compact(v float64) string {
	switch {
	case v >= 999_500_000:
		return fmt.Sprintf("%.3gG", v/1e9)
	case v >= 999_500:
		return fmt.Sprintf("%.3gM", v/1e6)
	case v >= 999.5:
		return fmt.Sprintf("%.3gk", v/1e3)
	case v >= 10:
		return fmt.Sprintf("%.0f", v)
	}
	return hundredths(v)
}

func hundredths(v float64) string { return fmt.Sprintf("%.2f", v) }

// Duration formats nanoseconds with two digits.
func Duration(ns float64) string {
	unit := time.Nanosecond
	for time.Duration(ns) >= 100*unit {
		unit *= 10
	}
	return time.Duration(ns).Round(unit).String()
}
