package results

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/gcrlock/gcrlock/tools/textfile"
)

var (
	gzipMagic   = []byte("\x1f\x8b")
	indentation = regexp.MustCompile(`(?m)^[\t\pZ]+`)
)

// plainText undoes what shells and editors do to a saved file: UTF-16, byte-order marks,
// other line ends and indentation.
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
	return indentation.ReplaceAll(append(first, rest...), nil), errors.Join(firstErr, restErr)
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
