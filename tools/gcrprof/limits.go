package main

import (
	"errors"
	"fmt"

	"google.golang.org/protobuf/encoding/protowire"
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

// checkProto refuses a protobuf that is too much to parse. It also refuses a damaged one,
// because the parser might read on past the damage, into records that were not counted.
func checkProto(data []byte) error {
	var records, numbers, times, periodTypes int
	err := eachField(data, func(field protowire.Number, body []byte) error {
		records++
		switch field {
		case timeField:
			times++
		case periodTypeField:
			periodTypes++
		case commentField:
			numbers += len(body)
		case sampleField, locationField:
			return eachField(body, func(inner protowire.Number, packed []byte) error {
				numbers++
				if field == sampleField && inner != labelField {
					numbers += countVarints(packed)
				} else if packed != nil {
					records++
				}
				return nil
			})
		}
		return nil
	})
	switch {
	case records > maxRecords:
		return errTooManyRecords
	case numbers > maxNumbers:
		return errTooManyNumbers
	case err == nil && times > 1 && periodTypes > 1:
		return errConcatenated
	}
	return err
}

// countVarints counts the numbers in a packed field. The last byte of each has its top bit clear.
func countVarints(packed []byte) (n int) {
	for _, b := range packed {
		n += int(^b >> 7)
	}
	return n
}

// eachField calls visit with the number of each field of a message, and its bytes if it has a length.
func eachField(message []byte, visit func(protowire.Number, []byte) error) error {
	for len(message) > 0 {
		field, wireType, size := protowire.ConsumeField(message)
		if size < 0 {
			return errTruncated
		}
		var body []byte
		if wireType == protowire.BytesType {
			_, _, tagSize := protowire.ConsumeTag(message)
			body, _ = protowire.ConsumeBytes(message[tagSize:])
		}
		if err := visit(field, body); err != nil {
			return err
		}
		message = message[size:]
	}
	return nil
}
