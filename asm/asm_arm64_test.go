//go:build gc && !purego

package asm

import "testing"

func TestNoWFEWithoutAnEventStream(t *testing.T) {
	for _, stream := range []bool{false, true} {
		waited, word := false, uint64(1)
		waitWordIf(stream, func(word *uint64, old uint64) { waited = true; waitEvent(word, old) }, &word, 0)
		if waited != stream {
			t.Errorf("event stream %v: WFE used is %v", stream, waited)
		}
	}
}
