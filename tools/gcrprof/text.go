package main

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// frameLine matches "#	0x4711	main.f+0x1c	/src/main.go:12", also with spaces for tabs.
var frameLine = regexp.MustCompile(`^#\s+0x[0-9a-f]+(?:\s+(.+)\+0x[0-9a-f]+\s+(.+):(\d+))?$`)

// A textParser reads the debug=1 form. The pprof library reads it too, but drops the
// lines that name the functions.
type textParser struct {
	lockProfile
	columns         []int
	cyclesPerSecond float64
	frames          int
	framesDue       int // for the latest sample
	samplesDue      int // in all, if the header says so
}

// profileLine matches a line of a profile, or the start of one that was cut short.
var profileLine = regexp.MustCompile(`^[ \t]*(--- \w+:|\d+( +\d+)* *(@( *0x?[0-9a-f]*)*)?[ \t]*$|#\s+0x|# labels:|(cycles/second|sampling period|duration|stuck|samples|format|values)=)`)

// withoutEpilogue drops what follows the last line of the profile, such as a closing code fence, a
// note or a shell's next prompt. A profile that is cut short still lacks the lines that it announced.
func withoutEpilogue(text string) string {
	for end := len(text); end > 0; {
		start := strings.LastIndexByte(text[:end-1], '\n') + 1
		if profileLine.MatchString(strings.TrimSuffix(text[start:end], "\n")) {
			return text[:end]
		}
		end = start
	}
	return text
}

// parseText reads a profile that has the given number of lines above it.
func parseText(text string, above int) (*lockProfile, error) {
	text = withoutEpilogue(text)
	header, body, _ := strings.Cut(text, "\n")
	var p textParser
	header = strings.TrimSpace(header)
	switch header {
	case "--- mutex:":
		p.kind, p.columns = mutexProfile, columnsOf([]string{"delay", "contentions"})
	case "--- restriction:":
		p.kind = restrictionProfile
	case "--- holds:":
		p.kind = holdProfile
	case "--- contention:":
		return nil, wrongKind("block")
	default:
		return nil, fmt.Errorf("this is not a profile: it starts %.60q; fetch /debug/pprof/mutex", header)
	}
	number := above + 1
	for line := range strings.Lines(body) {
		number++
		if err := p.parseLine(strings.TrimSpace(line)); err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if p.framesDue > 0 || len(p.samples) < p.samplesDue || body == "" {
		return nil, errTruncated
	}
	return &p.lockProfile, nil
}

func (p *textParser) parseLine(line string) error {
	switch key, value, isSetting := strings.Cut(line, "="); {
	case line == "":
		return nil
	case strings.HasPrefix(line, "--- "):
		return errConcatenated
	case len(line) > 1<<20:
		return errTruncated
	case len(p.samples) > maxRecords:
		return errTooManyRecords
	case line[0] == '#' && len(p.samples) > 0:
		return p.parseDetail(line, &p.samples[len(p.samples)-1])
	case isSetting:
		return p.parseSetting(key, value)
	}
	return p.parseSample(line)
}

func (p *textParser) parseSetting(key, value string) (err error) {
	switch key {
	case "cycles/second":
		p.cyclesPerSecond, err = strconv.ParseFloat(value, 64)
		if err != nil {
			return errTruncated
		}
	case "duration":
		p.duration, err = time.ParseDuration(value + "ns")
		if err != nil {
			return errTruncated
		}
	case "stuck":
		return p.addStuck(value)
	case "samples":
		p.samplesDue, err = strconv.Atoi(value)
		if err != nil {
			return errTruncated
		}
	case "format":
		return checkVersion(value)
	case "values":
		p.columns = columnsOf(strings.Fields(value))
		for _, name := range valuesOf(p.kind) {
			if !slices.Contains(strings.Fields(value), name) {
				return fmt.Errorf("no value is named %s: %w", name, errTruncated)
			}
		}
	}
	return nil
}

func (p *textParser) parseSample(line string) error {
	numbers, addresses, ok := strings.Cut(line, "@")
	fields := strings.Fields(numbers)
	if !ok || len(fields) != len(p.columns) || p.framesDue > 0 || p.kind == mutexProfile && !(p.cyclesPerSecond >= 1) {
		return errTruncated
	}
	values := make([]int64, len(fields))
	for i, field := range fields {
		var err error
		values[i], err = strconv.ParseInt(field, 10, 64)
		if err != nil {
			return errTruncated
		}
	}
	// Each address has a line, except that a mutex profile leaves out runtime.goexit.
	p.framesDue = len(strings.Fields(addresses))
	if p.kind == mutexProfile {
		p.framesDue = max(p.framesDue-1, 1)
		values[0] = int64(float64(values[0]) / p.cyclesPerSecond * 1e9)
	}
	p.samples = append(p.samples, sample{})
	return p.samples[len(p.samples)-1].setValues(p.columns, values)
}

func (p *textParser) parseDetail(line string, s *sample) error {
	if text, ok := strings.CutPrefix(line, "# labels:"); ok {
		var labels map[string]string
		if json.Unmarshal([]byte(text), &labels) != nil {
			return errTruncated
		}
		s.setLabels(func(key string) string { return labels[key] })
		s.upTo, _ = time.ParseDuration(labels[upToLabel] + "ns") // zero means that it is not known
		return nil
	}
	match := frameLine.FindStringSubmatch(line)
	if match == nil {
		return errTruncated
	}
	p.frames++
	if p.frames > maxNumbers {
		return errTooManyNumbers
	}
	p.framesDue--
	if match[1] != "" {
		number, _ := strconv.ParseInt(match[3], 10, 64) // the pattern admits only digits
		s.stack = append(s.stack, frame{match[1], match[2], number})
	}
	return nil
}
