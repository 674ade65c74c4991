// Package textfile undoes what editors and shells do to the text files that users save.
package textfile

import (
	"bytes"
	"fmt"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns data as UTF-8 with no byte-order mark and with LF line ends.
// UTF-16 without a mark is recognised if it starts with two ASCII characters.
func Decode(data []byte) ([]byte, error) {
	unmarked := encoding.Nop
	if len(data) >= 4 {
		switch zero := [4]bool{data[0] == 0, data[1] == 0, data[2] == 0, data[3] == 0}; zero {
		case [4]bool{false, true, false, true}:
			unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
		case [4]bool{true, false, true, false}:
			unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
		}
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), data)
	if err != nil {
		return nil, fmt.Errorf("decoding text: %w", err)
	}
	text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(text, []byte("\r"), []byte("\n")), nil
}
