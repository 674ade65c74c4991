package main

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/gcrlock/gcrlock/tools/textfile"
)

var errTruncated = errors.New("the profile is cut short or damaged; save it again, with curl -o rather than a shell redirect")

// isProgram reports whether the named file is an executable for Linux, macOS or Windows.
func isProgram(path string) bool {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false // reading a pipe would use it up
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, 4)
	_, err = io.ReadFull(f, start)
	return err == nil && slices.Contains([]string{"\x7fELF", "\xcf\xfa\xed\xfe", "\xca\xfe\xba\xbe", "MZ\x90\x00", "MZx\x00"}, string(start))
}

// loadAll reads its sources at the same time, so that profiles with ?seconds= cover the same spell.
func loadAll(sources []string, timeout time.Duration) ([]*lockProfile, error) {
	profiles, problems := make([]*lockProfile, len(sources)), make([]error, len(sources))
	var wg sync.WaitGroup
	for i, source := range sources {
		wg.Go(func() { profiles[i], problems[i] = load(source, timeout) })
	}
	wg.Wait()
	for i, err := range problems {
		other := profiles[len(profiles)-1-i]
		if _, empty := errors.AsType[noSamples](err); empty && other != nil && other.kind == holdProfile {
			continue // the holds are worth showing anyway
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", sources[i], err)
		}
	}
	return profiles, nil
}

func load(source string, timeout time.Duration) (*lockProfile, error) {
	if isProgram(source) {
		return nil, errors.New("this is a program, not a profile; name a profile after it")
	}
	data, err := read(source, timeout)
	if err != nil {
		return nil, err
	}
	p, err := decode(data)
	if err != nil {
		return nil, err
	}
	return p, p.check()
}

func read(source string, timeout time.Duration) ([]byte, error) {
	switch {
	case source == "-":
		return readLimited(os.Stdin)
	case strings.HasPrefix(source, "http://"), strings.HasPrefix(source, "https://"):
		return fetch(source, timeout)
	}
	f, err := os.Open(source)
	if err != nil {
		if strings.Contains(source, "/debug/pprof") {
			return nil, errors.New("no such file; a URL must start with http://")
		}
		return nil, errors.Unwrap(err)
	}
	defer f.Close()
	return readLimited(f)
}

func readLimited(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxSize+1))
	if len(data) > maxSize {
		return nil, errTooLarge
	}
	return data, err
}

func fetch(url string, timeout time.Duration) ([]byte, error) {
	request, err := http.NewRequest(http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	if seconds, err := strconv.ParseUint(request.URL.Query().Get("seconds"), 10, 31); err == nil {
		timeout += time.Duration(seconds) * time.Second
	}
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	var data []byte
	response, err := http.DefaultClient.Do(request.WithContext(ctx))
	if err == nil {
		defer response.Body.Close()
		data, err = readLimited(response.Body)
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return nil, fmt.Errorf("timed out after %v; check the address, or raise -timeout", timeout)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errTruncated
	case err != nil:
		return nil, err
	case response.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("the server answered %s (%.80q); check the path, and that the handler of net/http/pprof or gcrpprof is mounted",
			response.Status, bytes.TrimSpace(data))
	}
	return data, nil
}

// A text profile may stand under a title or a pasted prompt.
var profileHeader = regexp.MustCompile(`(?m)^[ \t]*--- (mutex|restriction|holds|contention):`)

const longestPreamble = 64 << 10

var httpHeaders = regexp.MustCompile(`^HTTP/[\d.]+ (\d+)[^\r\n]*\r?\n(?:[^\r\n]+\r?\n)*\r?\n`)

// withoutHeaders takes off what curl -i saves before a body, for each redirect too.
func withoutHeaders(data []byte) ([]byte, error) {
	status := "200"
	for {
		match := httpHeaders.FindSubmatch(data[:min(len(data), longestPreamble)])
		if match == nil {
			break
		}
		status, data = string(match[1]), data[len(match[0]):]
	}
	if status != "200" {
		return nil, fmt.Errorf("this is a server's answer with status %s (%.80q); check the path", status, bytes.TrimSpace(data))
	}
	return data, nil
}

// decode tells the forms of a profile apart.
func decode(data []byte) (*lockProfile, error) {
	data, err := withoutHeaders(data)
	if err != nil {
		return nil, err
	}
	for layers := 0; bytes.HasPrefix(data, []byte("\x1f\x8b")); layers++ {
		if layers == maxLayers {
			return nil, fmt.Errorf("it is gzipped more than %d times over; unpack it first", maxLayers)
		}
		data, err = gunzip(data)
		if err != nil {
			return nil, err
		}
	}
	p, protoErr := parseProto(data) // first, because a name in a protobuf may look like the header of a text
	if !errors.Is(protoErr, errTruncated) {
		return p, protoErr
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	if at := profileHeader.FindIndex(text[:min(len(text), longestPreamble)]); at != nil {
		return parseText(string(bytes.TrimSpace(text[at[0]:])), bytes.Count(text[:at[0]], []byte("\n")))
	}
	text = bytes.TrimSpace(text)
	start := string(text[:min(len(text), 200)])
	switch {
	case start == "":
		return nil, errors.New("it is empty; save the profile again, and check that the command that saved it succeeded")
	case strings.HasPrefix(start, "--- "):
		return parseText(string(text), 0)
	case start[0] == '<':
		return nil, errors.New("this is an HTML page, such as an error, login or index page; fetch /debug/pprof/mutex itself")
	case strings.HasPrefix(start, "heap profile:"):
		return nil, wrongKind("heap")
	case strings.HasPrefix(start, "goroutine "):
		return nil, wrongKind("goroutine")
	case strings.HasPrefix(start, "go 1.") && strings.Contains(start, " trace\x00"):
		return nil, errors.New("this is an execution trace; fetch /debug/pprof/mutex, or run go test with -mutexprofile")
	case start[0] == 0x1f && len(start) > 1:
		return nil, errors.New("this is a binary profile that a redirect has re-encoded as text; save it with curl -o, or add ?debug=1")
	}
	if line, _, _ := strings.Cut(start, "\n"); strconv.CanBackquote(line) && len(line) > 8 {
		return nil, fmt.Errorf("this is not a profile: it starts %.60q; fetch /debug/pprof/mutex or /debug/pprof/holds", line)
	}
	return nil, protoErr
}

func gunzip(data []byte) ([]byte, error) {
	r, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		data, err = readLimited(r)
	}
	if err != nil && !errors.Is(err, errTooLarge) {
		return nil, errTruncated
	}
	return data, err
}

func wrongKind(kind string) error {
	return fmt.Errorf("this is a %s profile; fetch /debug/pprof/mutex, or run go test with -mutexprofile", kind)
}
