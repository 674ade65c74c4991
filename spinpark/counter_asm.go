//go:build gc && !purego && (amd64 || arm64)

package spinpark

const hasCounter = true

func counter() int64
func nominalHz() int64
