package results

import (
	"bytes"
	"regexp"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var lineBreak = regexp.MustCompile(`(^|\r\n?|\n)[\t\pZ]*`)

// plainText undoes what shells and editors do to a saved file: UTF-16, byte-order marks,
// other line ends and indentation.
func plainText(data []byte) ([]byte, error) {
	unmarked := unicode.UTF8
	if zero := bytes.IndexByte(data, 0); zero == 0 || zero == 1 {
		unmarked = unicode.UTF16([]unicode.Endianness{unicode.BigEndian, unicode.LittleEndian}[zero], unicode.IgnoreBOM)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), data)
	return lineBreak.ReplaceAllFunc(text, func(found []byte) []byte {
		if bytes.ContainsAny(found, "\r\n") {
			return []byte("\n")
		}
		return nil
	}), err
}
