// Package stdlib says which standard packages can have their locks swapped.
package stdlib

import (
	"slices"
	"strings"
)

// beneathGCR are the standard packages that gcr imports on some system, directly or not.
var beneathGCR = strings.Fields(`bytes cmp context encoding/binary errors fmt io io/fs iter math math/bits math/rand/v2 os
	path reflect runtime slices sort strconv strings structs sync sync/atomic syscall time unicode unicode/utf16 unicode/utf8
	unsafe weak`)

// WhyNot returns the reason why the locks of a standard package cannot be swapped, or "".
func WhyNot(pkg string) string {
	elements := strings.Split(pkg, "/")
	switch {
	case slices.Contains(beneathGCR, pkg):
		return "gcr itself imports " + pkg + ", so " + pkg + " cannot import gcr"
	case slices.Contains(elements, "internal") || elements[0] == "vendor":
		return pkg + " is private to the standard library"
	}
	return ""
}
