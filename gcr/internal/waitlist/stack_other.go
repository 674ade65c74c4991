//go:build !gc || purego || !amd64

package waitlist

func fetchStack() {}
