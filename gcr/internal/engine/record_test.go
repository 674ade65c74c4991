//go:build !gcrcheck

package engine

import (
	"testing"
	"unsafe"
)

// Go puts a header in front of a larger object, which would split the first cache line.
func TestRecordKeepsItsLayout(t *testing.T) {
	const tableFields = 24
	var r Record
	if size, hot := unsafe.Sizeof(r)+tableFields, unsafe.Offsetof(r.tally); size > 512 || hot > 64 {
		t.Errorf("a record takes %d bytes, and parking writes the first %d", size, hot)
	}
}
