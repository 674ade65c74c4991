package main

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// A profile is refused beyond these, before memory is spent on it. A record of two bytes
// can take hundreds once it is parsed, so a bound on the size is not enough.
const (
	maxSize    = 64 << 20  // before and after decompression
	maxRecords = 500_000   // samples, labels, locations, lines, functions and strings
	maxNumbers = 4_000_000 // frames and values, over all samples
	maxLayers  = 4         // of gzip
	maxName    = 1 << 10   // longer names are cut
)

const noLockProfile = ", which no lock profile does; check that this is the right file"

var (
	errTooLarge       = fmt.Errorf("it is larger than %d MB, which no lock profile is; check that this is the right file", maxSize>>20)
	errTooManyRecords = fmt.Errorf("it has over %d records%s", maxRecords, noLockProfile)
	errTooManyNumbers = fmt.Errorf("it has over %d frames and values%s", maxNumbers, noLockProfile)
	errConcatenated   = errors.New("this is two or more profiles, one after another; save each in a file of its own, or merge them with: go tool pprof -proto A B")
)

func cutName(name string) string { return name[:min(len(name), maxName)] }

// Numbers of fields in profile.proto.
const (
	sampleField     = 2
	locationField   = 4
	timeField       = 9
	periodTypeField = 11
	commentField    = 13
	labelField      = 3 // of a sample
)

// checkProto walks a protobuf without allocating, and refuses one that is too much to parse.
// Damage is left for the parser to find.
func checkProto(data []byte) error {
	var records, numbers int
	var seen [periodTypeField + 1]int
	for field, body := range fieldsOf(data) {
		records++
		if field < uint64(len(seen)) {
			seen[field]++
		}
		switch field {
		case commentField:
			numbers += len(body)
		case sampleField, locationField:
			for inner, packed := range fieldsOf(body) {
				numbers++
				if field == sampleField && inner != labelField {
					numbers += countVarints(packed)
				} else if packed != nil {
					records++
				}
			}
		}
		switch {
		case records > maxRecords:
			return errTooManyRecords
		case numbers > maxNumbers:
			return errTooManyNumbers
		}
	}
	if seen[timeField] > 1 && seen[periodTypeField] > 1 {
		return errConcatenated
	}
	return nil
}

func countVarints(packed []byte) (n int) {
	for _, b := range packed {
		n += int(^b >> 7)
	}
	return n
}

// fieldsOf yields the number of each field of a message, and its bytes if it has a length.
func fieldsOf(message []byte) func(yield func(uint64, []byte) bool) {
	return func(yield func(uint64, []byte) bool) {
		for rest := message; ; {
			key, n := binary.Uvarint(rest)
			if n <= 0 {
				return
			}
			rest = rest[n:]
			var body []byte
			value, width := binary.Uvarint(rest)
			switch wireType := key & 7; {
			case wireType == 1:
				width = 8
			case wireType == 5:
				width = 4
			case wireType == 2 && width > 0 && value <= uint64(len(rest)-width):
				body, width = rest[width:][:value], width+int(value)
			case wireType != 0:
				return
			}
			if width <= 0 || width > len(rest) || !yield(key>>3, body) {
				return
			}
			rest = rest[width:]
		}
	}
}
