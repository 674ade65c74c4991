package verdict

import "bytes"

// Marker is what a traced build prints, on a line of its own, while a swapped lock is in use.
const Marker = "gcrswap:used"

// Untouched returns the benchmarks of a traced run during which no swapped lock was used.
func (r *Reader) Untouched(output []byte) (untouched []Benchmark) {
	var pkg []byte
	used, touched := false, map[Benchmark]bool{}
	var all Run
	for line := range bytes.Lines(output) {
		switch {
		case bytes.Contains(line, []byte(Marker)):
			used = true
		case bytes.HasPrefix(line, []byte("pkg: ")):
			pkg = line
		case announcement.Match(line):
			used = false // what came before was the set-up of the package or of a parent benchmark
		default:
			for _, result := range r.Benchmarks(append(bytes.Clone(pkg), line...)) {
				all = append(all, result)
				touched[benchmarkOf(result)] = touched[benchmarkOf(result)] || used
			}
		}
	}
	for _, b := range all.Benchmarks() {
		if !touched[b] {
			untouched = append(untouched, b)
		}
	}
	return untouched
}
