// Package race lets the locks tell the race detector exactly what they order.
//
// A lock's own atomics would add edges that hide its users' races, so its code
// runs between Disable and Enable. Plain memory accesses are still checked
// there, with nothing to order them: every function that touches a lock's plain
// fields is therefore marked go:norace.
package race
