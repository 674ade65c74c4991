//go:build gc && !purego && (amd64 || arm64)

package clock

const hasCounter = true

func counter() int64
func nominalHz() int64
