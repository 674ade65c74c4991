package step

// A Goroutine tells one goroutine from another, for advice. It is the address of the runtime's record of that
// goroutine. In a build that cannot read this, it is an address on the goroutine's stack, with guessed set.
type Goroutine uintptr

const (
	guessed Goroutine = 1

	// sameStack is how far apart two calls may be on a stack, and still be taken for one goroutine's. Two
	// goroutines that run the same code are at least twice as far apart.
	sameStack = 1 << 10
)

// Is reports whether g and other seem to be the same goroutine.
func (g Goroutine) Is(other Goroutine) bool {
	return g == other || g&other&guessed != 0 && g-other+sameStack < 2*sameStack
}

// Hash returns a number that usually differs between goroutines.
func (g Goroutine) Hash() uint32 {
	if g&guessed != 0 {
		return uint32(g / (2 * sameStack))
	}
	return uint32(g >> 5) // the runtime's records are a multiple of 32 bytes apart
}
