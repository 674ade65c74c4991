package main

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"
)

func protoField(number protowire.Number, body []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), body)
}

func TestProtobufIsMeasuredBeforeItIsParsed(t *testing.T) {
	const valueField = 2 // of a sample
	sample := protoField(sampleField, nil)
	tooMany := bytes.Repeat(sample, maxRecords+1)
	labels := bytes.Repeat(protoField(labelField, nil), maxRecords)
	fieldZero := []byte{0, 0} // which protobuf forbids, and the parser skips
	for name, c := range map[string]struct {
		data []byte
		want error
	}{
		"the most samples":      {bytes.Repeat(sample, maxRecords), nil},
		"one sample more":       {tooMany, errTooManyRecords},
		"labels":                {protoField(sampleField, labels), errTooManyRecords},
		"values":                {protoField(sampleField, protoField(valueField, make([]byte, maxNumbers))), errTooManyNumbers},
		"samples behind damage": {slices.Concat(fieldZero, tooMany), errTruncated},
		"labels behind damage":  {protoField(sampleField, slices.Concat(fieldZero, labels)), errTruncated},
	} {
		if err := checkProto(c.data); !errors.Is(err, c.want) {
			t.Errorf("%s: got %v, want %v", name, err, c.want)
		}
	}
}
