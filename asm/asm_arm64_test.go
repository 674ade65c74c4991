//go:build gc && !purego

package asm

import (
	"encoding/binary"
	"testing"
)

func TestNoWFEWithoutAnEventStream(t *testing.T) {
	for _, stream := range []bool{false, true} {
		waited, word := false, uint64(1)
		waitWordIf(stream, func(word *uint64, old uint64) { waited = true; waitEvent(word, old) }, &word, 0)
		if waited != stream {
			t.Errorf("event stream %v: WFE used is %v", stream, waited)
		}
	}
}

func TestEventStreamIsReadFromTheAuxiliaryVector(t *testing.T) {
	for hwcap, want := range map[uint64]bool{0xfb: false, 0x04: true} {
		auxv, _ := binary.Append(nil, binary.NativeEndian, []uint64{6, 4, 16, hwcap, 0, 0})
		if announcesEventStream(auxv) != want || announcesEventStream(auxv[:24]) {
			t.Errorf("HWCAP %#x: want %v", hwcap, want)
		}
	}
}
