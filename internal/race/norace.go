//go:build !race

package race

// Enabled reports whether the race detector is built in.
const Enabled = false

func Disable()          {}
func Enable()           {}
func Acquire[T any](*T) {}
func Release[T any](*T) {}
func Read[T any](*T)    {}
