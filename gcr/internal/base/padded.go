package base

// Padded is a T and one byte of padding, which the compiler puts after a last field that is empty. A lock can keep
// Advisory in such a byte, where comparisons do not see it.
type Padded[T any] struct {
	Value T
	_     struct{}
}
