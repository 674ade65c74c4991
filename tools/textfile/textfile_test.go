package textfile

import (
	"errors"
	"testing"
)

func TestSavedFormsGiveTheSameText(t *testing.T) {
	for form, data := range map[string]string{
		"UTF-8":             "aé\n",
		"UTF-8 with a mark": "\ufeffaé\r\n",
		"CR line ends":      "aé\r",
		"UTF-16LE":          "\xff\xfea\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":          "\xfe\xff\x00a\x00\xe9\x00\n",
	} {
		if text, err := Decode([]byte(data)); err != nil || string(text) != "aé\n" {
			t.Errorf("%s: got %q, %v", form, text, err)
		}
	}
}

func TestUTF16WithoutAMarkIsRefused(t *testing.T) {
	for _, data := range []string{"a\x00\n\x00", "\x00a\x00\n"} {
		if text, err := Decode([]byte(data)); !errors.Is(err, errNotText) {
			t.Errorf("%q: got %q, %v", data, text, err)
		}
	}
}
