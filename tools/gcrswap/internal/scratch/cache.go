package scratch

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// A tree is a module's files, by path within it.
type tree map[string][]byte

// keptUnused is how long a tree stays in the cache after its last use.
const keptUnused = 5 * 24 * time.Hour

// store writes t to a directory whose name follows from its contents, and returns that.
// The go command keys its build cache on a module's directory, and records it in a binary unless -trimpath is given.
//
// Builds that run at once write the same bytes, and each file appears whole.
func (b *Build) store(t tree) (string, error) {
	hash := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(t)) {
		fmt.Fprintf(hash, "%q %x\n", name, sha256.Sum256(t[name]))
	}
	cache := b.cacheDir()
	dir, now := filepath.Join(cache, fmt.Sprintf("%x", hash.Sum(nil)[:12])), time.Now()
	_ = os.Chtimes(dir, now, now) // it may be new
	trim(cache)
	for name, data := range t {
		path := filepath.Join(dir, name)
		if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, data) {
			continue
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return "", err
		}
		if err := WriteWhole(path, data, 0o644); err != nil {
			return "", err
		}
	}
	return dir, nil
}

func (b *Build) cacheDir() string {
	cache, err := os.UserCacheDir()
	cache = filepath.Join(cache, "gcrswap")
	if err != nil || os.MkdirAll(cache, 0o777) != nil {
		return b.dir // it builds, if slowly
	}
	return cache
}

func trim(cache string) {
	entries, _ := os.ReadDir(cache)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.IsDir() && time.Since(info.ModTime()) > keptUnused {
			os.RemoveAll(filepath.Join(cache, entry.Name()))
		}
	}
}

// WriteWhole renames a new file over path, so that nobody sees a part of it, and a
// failure leaves the old one.
func WriteWhole(path string, data []byte, mode os.FileMode) error {
	temp, err := os.CreateTemp(filepath.Dir(path), ".gcrswap-")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(data)
	if err := errors.Join(err, temp.Chmod(mode), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
