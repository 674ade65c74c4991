// Package step names the shared-memory operations that the locks are made of.
//
// In a normal build they compile to the standard ones and cost nothing more.
// With the gcrcheck build tag each operation is a point at which the scheduler
// in internal/sim may switch goroutines, and that package also supplies the clock. This is
// the only package through which the locks reach it.
package step
