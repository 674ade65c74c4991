//go:build gc && !purego && (amd64 || arm64)

package figures

// returnAddress follows depth frame pointers from its caller's frame, and returns where that frame returns to.
func returnAddress(depth int) Site

// CallSite returns the caller's Site. The race detector must be disabled.
//
// It follows frame pointers, which is many times as fast as runtime.Callers. It only ever reads the frames of
// gcr, of package sync and of wrappers. Those are all Go's, and so have a frame pointer even in a call from C.
func CallSite() Site {
	for depth := 0; ; depth++ {
		site := returnAddress(depth)
		if site.inUsersCode() {
			return site
		}
	}
}

// walkFrames follows frame pointers from its caller's frame, and stores where each frame returns to. It stops unless the next frame is
// at most largestFrame further up. So it stops at the top of the stack, and where a call from C leads to another stack.
//
//go:noescape
func walkFrames(s *Stack)

//lint:ignore U1000 the assembly uses it
const largestFrame = 1 << 17

// captureQuickly is capture for a caller that holds a lock. It takes a twentieth of the time, and leaves in the compiler's wrappers.
func (s *Stack) captureQuickly() { walkFrames(s) }
