//go:build !gc || purego || !(amd64 || arm64)

package spinpark

// Without a counter the locks fall back on counting their own steps.
const hasCounter = false

func counter() int64   { return 0 }
func nominalHz() int64 { return 3e9 }
