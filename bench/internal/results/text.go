package results

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unicode"
	"unicode/utf8"

	"github.com/gcrlock/gcrlock/tools/textfile"
)

var (
	gzipMagic   = []byte("\x1f\x8b")
	indentation = regexp.MustCompile(`(?m)^[\t\pZ]+`)
)

// plainText undoes what shells and editors do to a saved file: UTF-16, byte-order marks,
// other line ends and indentation. What it returns is safe to show in a report or a terminal.
func plainText(data []byte) ([]byte, error) {
	// An earlier release appended UTF-8 to a file that an editor had saved as UTF-16.
	appended := bytes.Index(data, versionLine)
	if appended < 0 {
		appended = len(data)
	}
	first, firstErr := textfile.Decode(data[:appended])
	rest, restErr := textfile.Decode(data[appended:])
	if len(first) > 0 && len(rest) > 0 && isUTF16(data[:appended]) {
		first = append(first, '\n')
	}
	return indentation.ReplaceAll(printable(append(first, rest...)), nil), errors.Join(firstErr, restErr)
}

// printable replaces what an SVG file may not contain, or a terminal would obey: invalid UTF-8 and
// control characters. It spells out their bytes, as in \x1b, so that names that differ stay different.
func printable(text []byte) []byte {
	clean := make([]byte, 0, len(text))
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch {
		case r != '\n' && unicode.IsControl(r) && unicode.IsSpace(r):
			clean = append(clean, ' ') // a tab still separates fields
		case r != '\n' && unicode.IsControl(r), r == utf8.RuneError && size == 1, r == 0xfffe, r == 0xffff:
			for _, b := range text[:size] {
				clean = fmt.Appendf(clean, `\x%02x`, b)
			}
		default:
			clean = append(clean, text[:size]...)
		}
		text = text[size:]
	}
	return clean
}

// isUTF16 reports whether text that is mostly ASCII has been saved so.
func isUTF16(text []byte) bool { return bytes.IndexByte(text, 0) >= 0 }

// CheckAppendable returns an error unless more results can be written after a file that begins so.
func CheckAppendable(start []byte) error {
	switch {
	case bytes.HasPrefix(start, gzipMagic):
		return errors.New("it is gzipped; unpack it, or name a new file")
	case isUTF16(start):
		return errors.New("it has been saved as UTF-16; save it as UTF-8, or name a new file")
	}
	return nil
}
