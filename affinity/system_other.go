//go:build !linux

package affinity

import (
	"errors"
	"fmt"
	"runtime"
)

func systemNodes() ([]Node, error) { return oneNode(nil), nil }

func currentNode() int { return 0 }

func pin(node int) (func() error, error) {
	return nil, fmt.Errorf("affinity: pin to node %d on %s: %w", node, runtime.GOOS, errors.ErrUnsupported)
}
