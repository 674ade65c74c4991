package advice

import "testing"

func TestOnlyGuessesMayBeNear(t *testing.T) {
	for _, c := range []struct {
		a, b Goroutine
		same bool
	}{
		{0x10000, 0x10000, true},
		{0x10000, 0x101e0, false}, // the runtime's records lie close together
		{0x10000 | guessed, 0x101e0 | guessed, true},
		{0x10000 | guessed, 0x10800 | guessed, false},
	} {
		if c.a.Is(c.b) != c.same || c.b.Is(c.a) != c.same {
			t.Errorf("%#x and %#x: want %v", c.a, c.b, c.same)
		}
	}
}
