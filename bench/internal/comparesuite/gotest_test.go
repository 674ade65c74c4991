package main

import (
	"maps"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	const events = `not JSON
{"Action":"run","Package":"a","Test":"TestPasses"}
{"Action":"output","Package":"a","Test":"TestPasses","Output":"--- FAIL: only text\n"}
{"Action":"pass","Package":"a","Test":"TestPasses"}
{"Action":"run","Package":"a","Test":"TestSkips"}
{"Action":"skip","Package":"a","Test":"TestSkips"}
{"Action":"run","Package":"a","Test":"TestHangs"}
{"Action":"fail","Package":"a"}
{"Action":"build-output","ImportPath":"b","Output":"undefined: x\n"}
{"Action":"fail","Package":"b"}
`
	want := run{{"a", "TestPasses"}: pass, {"a", "TestSkips"}: skip, {"a", "TestHangs"}: fail, {"a", ""}: pass, {"b", ""}: fail}
	var buildLog strings.Builder
	if got := parse([]byte(events), &buildLog); !maps.Equal(got, want) || buildLog.String() != "undefined: x\n" {
		t.Errorf("got %v, and the log %q", got, &buildLog)
	}
}
