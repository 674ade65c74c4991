package figures

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func TestParse(t *testing.T) {
	for value, want := range map[string]string{
		"":                     "false [] false",
		"on":                   "false [] false",
		"off":                  "true [] false",
		" off\r":               "true [] false",
		"off:orders":           `false ["orders"] false`,
		"off: a , b,,c:d e,":   `false ["a" "b" "c:d e"] false`,
		"off:":                 "false [] true",
		"off:,":                "false [] true",
		"on:orders":            "false [] true",
		":orders":              "false [] true",
		"OFF":                  "false [] true",
		"0":                    "false [] true",
		"off,orders":           "false [] true",
		"offline:orders,cache": "false [] true",
	} {
		all, names, err := parseSwitches(value)
		if got := fmt.Sprintf("%v %q %v", all, names, err != nil); got != want {
			t.Errorf("%q: got %s, want %s", value, got, want)
		}
	}
}

func TestNamesAgreeWithAMap(t *testing.T) {
	off, random := map[string]bool{}, rand.New(rand.NewPCG(1, 0))
	all := []string{"", "a", "b", "c", "d"}
	defer func() {
		for _, name := range all {
			SwitchName(name, true)
		}
	}()
	for range 2000 {
		name, on := all[random.IntN(len(all))], random.IntN(3) > 0
		SwitchName(name, on)
		delete(off, name)
		if !on && name != "" {
			off[name] = true
		}
		for _, name := range all {
			if SwitchedOff(name) != off[name] || AnyNameOff() != (len(off) > 0) {
				t.Fatalf("the names that are off are %q, and should be %v", offNames(), off)
			}
		}
	}
}
