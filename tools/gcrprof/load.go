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
	"strconv"
	"strings"
	"time"

	"github.com/gcrlock/gcrlock/internal/textfile"
)

// maxSize bounds a profile, before and after decompression.
const maxSize = 64 << 20

var (
	errTooLarge  = fmt.Errorf("larger than %d MB, which no lock profile is; check that this is the right file", maxSize>>20)
	errTruncated = errors.New("the profile is cut short or damaged; save it again, with curl -o rather than a shell redirect")
)

func load(source string, timeout time.Duration) (*lockProfile, error) {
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
		return nil, fmt.Errorf("the server answered %s (%.80q); check the path, and that net/http/pprof or gcrpprof.Handler is mounted",
			response.Status, bytes.TrimSpace(data))
	}
	return data, nil
}

// decode tells the forms of a profile apart by their first bytes.
func decode(data []byte) (*lockProfile, error) {
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		var err error
		if data, err = gunzip(data); err != nil {
			return nil, err
		}
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	text = bytes.TrimSpace(text)
	start := string(text[:min(len(text), 200)])
	switch {
	case start == "":
		return nil, errors.New("it is empty; save the profile again, and check that the command that saved it succeeded")
	case strings.HasPrefix(start, "--- "):
		return parseText(string(text))
	case start[0] == '<':
		return nil, errors.New("this is an HTML page, such as an error, login or index page; fetch /debug/pprof/mutex itself")
	case strings.HasPrefix(start, "heap profile:"):
		return nil, wrongKind("heap")
	case strings.HasPrefix(start, "goroutine "):
		return nil, wrongKind("goroutine")
	case start[0] == 0x1f && len(start) > 1:
		return nil, errors.New("this is a binary profile that a redirect has re-encoded as text; save it with curl -o, or add ?debug=1")
	}
	p, err := parseProto(data)
	if line, _, _ := strings.Cut(start, "\n"); errors.Is(err, errTruncated) && strconv.CanBackquote(line) && len(line) > 8 {
		return nil, fmt.Errorf("this is not a profile: it starts %.60q; fetch /debug/pprof/mutex", line)
	}
	return p, err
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
