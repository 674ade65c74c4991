// Package textfile undoes what editors and shells do to the text files that users save.
package textfile

import (
	"bytes"
	"errors"
	"fmt"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var errNotText = errors.New("it is not text, or is UTF-16 without a byte-order mark; save it as UTF-8")

// Decode returns data as UTF-8 with no byte-order mark and with LF line ends.
// The data must be UTF-8, or UTF-16 that starts with a byte-order mark.
func Decode(data []byte) ([]byte, error) {
	if bytes.Contains(data[:min(len(data), 2)], []byte{0}) {
		return nil, errNotText
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, fmt.Errorf("decoding text: %w", err)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}
