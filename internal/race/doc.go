// Package race lets the locks tell the race detector exactly what they order.
//
// # Why so many functions say go:norace
//
// A lock must order its users' critical sections, and nothing else. But the detector takes every atomic
// operation and every internal mutex for synchronization. If it saw ours, two goroutines that had only waited
// for the same lock would seem to be ordered, and a real race between them would go unreported. So the
// locks' own code runs between Disable and Enable, which hides its synchronization.
//
// Disable does not hide ordinary reads and writes. The detector would see two goroutines use a field that our
// guard protects, would not see the guard, and would report a race that does not exist. The only remedy is
// the go:norace directive, which applies to one function. Go has none for a file or a package, and a
// library cannot set compiler flags for its users. Package sync needs none only because the toolchain
// knows it by name.
//
// So the rule is simple: a function needs go:norace if it reads or writes a field that goroutines share,
// other than by an atomic operation or through a step.Loose. If one is missing, "go test -race ./gcr" reports a race.
// The interleaving checker does the detector's job for this code.
package race
