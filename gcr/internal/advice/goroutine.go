package advice

import (
	"math/bits"

	"github.com/gcrlock/gcrlock/asm"
	"github.com/gcrlock/gcrlock/internal/step"
	"github.com/gcrlock/gcrlock/spinpark"
)

// A Goroutine tells one goroutine from another. It is the address of the runtime's record of that
// goroutine. In a build that cannot read this, it is an address on the goroutine's stack, with guessed set.
type Goroutine uintptr

const (
	guessed Goroutine = 1

	// sameStack is how far apart two calls may be on a stack, and still be taken for one goroutine's. Two
	// goroutines that run the same code are at least twice as far apart.
	sameStack = 1 << 10
)

// Caller returns the calling goroutine.
func Caller() Goroutine {
	if g := asm.Goroutine(); g != 0 && !step.Checked {
		return Goroutine(g)
	}
	return Goroutine(bits.RotateLeft32(spinpark.Self(), spinpark.DepthBits)) | guessed
}

// Is reports whether g and other seem to be the same goroutine.
func (g Goroutine) Is(other Goroutine) bool {
	return g == other || g&other&guessed != 0 && g-other+sameStack < 2*sameStack
}
