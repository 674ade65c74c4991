package model

import (
	_ "embed"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
)

//go:embed glue.go.txt
var glue []byte

// edits move a lock's source into package baseline, and make each of its accesses to
// shared memory a step.
var edits = []struct{ pattern, replacement string }{
	{`(?m)^package \w+$`, "package baseline"},
	{`(?m)^//go:linkname .*$`, ""},
	{`(?m)^(import)?\s*"(sync|sync/atomic|internal/race)"$`, ""},
	{`(?m)= m\.state$`, "= Load(&m.state)"},
	{`atomic\.(Load|Add|CompareAndSwap)Int32`, "$1"},
	{`atomic\.Bool`, "Word[bool]"},
	{`atomic\.Pointer\[`, "Word[*"},
	{`atomic\.Int(32|64)`, "Number[int$1]"},
	{`atomic\.Uint64`, "Number[uint64]"},
	{`sync\.Pool`, "Pool"},
	{`\bMutex\b`, "syncMutex"},
}

// WriteOverlay prepares, in dir, the baselines of the toolchain at goroot and of the bench
// module at bench. It returns the file for the go command's -overlay flag.
func WriteOverlay(dir, goroot, bench string) (string, error) {
	sources := [][]byte{glue}
	for _, path := range []string{
		goroot + "/src/internal/sync/mutex.go", goroot + "/src/sync/rwmutex.go",
		bench + "/internal/locks/word.go", bench + "/internal/locks/ticket.go", bench + "/internal/locks/queue.go",
	} {
		source, err := os.ReadFile(path)
		if err != nil {
			return "", err
		}
		for _, edit := range edits {
			source = regexp.MustCompile(edit.pattern).ReplaceAll(source, []byte(edit.replacement))
		}
		sources = append(sources, source)
	}
	replace := map[string]string{}
	for i, source := range sources {
		name := "borrowed" + strconv.Itoa(i) + ".go"
		replace[filepath.Join(bench, "internal/model/baseline", name)] = filepath.Join(dir, name)
		if err := os.WriteFile(filepath.Join(dir, name), source, 0o666); err != nil {
			return "", err
		}
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replace})
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, "overlay.json")
	return path, os.WriteFile(path, overlay, 0o666)
}
