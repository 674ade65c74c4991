//go:build gc && !purego

package asm

import "testing"

func TestNoWFEWithoutAnEventStream(t *testing.T) {
	for _, stream := range []bool{false, true} {
		word := uint64(1)
		if waited := waitWordIf(stream, &word, 0); waited != stream {
			t.Errorf("event stream %v: WFE used is %v", stream, waited)
		}
	}
}
