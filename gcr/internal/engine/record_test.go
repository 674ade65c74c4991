//go:build !gcrcheck

package engine

import (
	"testing"
	"unsafe"

	"github.com/gcrlock/gcrlock/gcr/internal/table"
	"github.com/gcrlock/gcrlock/spinpark"
)

// Go puts a header in front of a larger object, which would split the first cache line.
func TestRecordKeepsItsLayout(t *testing.T) {
	if unsafe.Sizeof(spinpark.Sema{}) > 4 {
		t.Skip("this build does not park on the runtime's semaphore")
	}
	var r Record
	if size, hot := unsafe.Sizeof(table.Member[loan]{}), unsafe.Offsetof(r.adviser); size > 512 || hot > 64 {
		t.Errorf("a record takes %d bytes, and parking writes the first %d", size, hot)
	}
}
