package toolexec

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// Run runs a tool, and returns its exit status. args are those that follow Verb.
func Run(args []string) (status int, err error) {
	if len(args) < 2 {
		return 0, errors.New(Verb + " is only for the go command to call")
	}
	var m Manifest
	if err := readJSON(args[0], &m); err != nil {
		return 0, err
	}
	tool, args := args[1], slices.Clone(args[2:])
	name, s := strings.TrimSuffix(filepath.Base(tool), ".exe"), m.subjectOf(os.Getenv("TOOLEXEC_IMPORTPATH"))
	switch {
	case name == "link" && slices.Contains(args, "-V=full"):
		return 0, m.printLinkerVersion(tool)
	case name == "link":
		err = m.prepareLink(s, args)
	case name == "cover":
		err = m.checkCovered(s, args)
	case name == "compile":
		args, err = m.prepareCompile(s, args)
	case len(args) > 0 && filepath.Base(args[len(args)-1]) == "vet.cfg":
		args[len(args)-1], err = m.prepareVet(args[len(args)-1])
	}
	if err != nil {
		return 0, err
	}
	cmd := m.command(tool, args...)
	cmd.Stdin, cmd.Stdout = os.Stdin, os.Stdout
	err = cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() > 0 {
		return exit.ExitCode(), nil
	}
	return 0, err
}

func readJSON[T any](path string, into *T) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, into)
}

func (m *Manifest) command(tool string, args ...string) *exec.Cmd {
	words := slices.Concat(m.Chain, []string{tool}, args)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Stderr = os.Stderr
	return cmd
}

// checkCovered checks the files that are about to get coverage counters. Once they have those, they can no longer be told from other files.
func (m *Manifest) checkCovered(s subject, args []string) error {
	for _, path := range args {
		swap, ok := m.Packages[s.path].Files[m.nameOf(path)]
		if !ok || !isFile(path) {
			continue
		}
		source, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if err := swap.check(path, source); err != nil {
			return fmt.Errorf("%w; the go command ignores -overlay for a file that it covers, so if this one has an overlay, leave out either that or coverage", err)
		}
	}
	return nil
}

// nameOf returns the name that the file at path has in its package.
func (m *Manifest) nameOf(path string) string { return cmp.Or(m.StandIns[path], filepath.Base(path)) }

// prepareCompile returns the compiler's arguments.
func (m *Manifest) prepareCompile(s subject, args []string) ([]string, error) {
	marker := slices.IndexFunc(args, func(arg string) bool { return strings.HasPrefix(arg, Marker) })
	if marker < 0 {
		return args, nil
	}
	args = slices.Delete(args, marker, marker+1)
	pkg, config := m.Packages[s.path], valueOf(args, "-importcfg")
	work := filepath.Dir(*config) // the go command keeps this directory's name out of what it builds
	if err := m.swapFiles(pkg, args, work); err != nil {
		return nil, err
	}
	if pkg.Main != "" && *valueOf(args, "-p") == "main" {
		path, err := writeCopy(work, "gcrswap_names.go", []byte(pkg.Main))
		if err != nil {
			return nil, err
		}
		firstFile := slices.IndexFunc(args, func(arg string) bool {
			return strings.HasSuffix(arg, ".go") && isFile(arg)
		})
		args = slices.Insert(args, firstFile, path) // so that it is initialized first
	}
	return args, rewrite(valueOf(args, "-importcfg"), m.libraryFor(s).addTo)
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// valueOf returns the argument that follows a flag, or a new string if there is no such flag.
func valueOf(args []string, flag string) *string {
	if i := slices.Index(args, flag); i >= 0 && i+1 < len(args) {
		return &args[i+1]
	}
	return new(string)
}

// swapFiles replaces those of paths that pkg swaps by copies under the directory work.
func (m *Manifest) swapFiles(pkg Package, paths []string, work string) error {
	for i, path := range paths {
		name := m.nameOf(path)
		covered := strings.HasSuffix(name, ".cover.go") && filepath.Dir(path) == work
		if covered {
			name = strings.TrimSuffix(name, ".cover.go") + ".go"
		}
		swap, ok := pkg.Files[name]
		if !ok || !isFile(path) {
			continue
		}
		source, err := os.ReadFile(path)
		if err == nil && !covered { // checkCovered has seen the others
			err = swap.check(path, source)
		}
		if err == nil {
			source, err = swap.apply(path, source)
		}
		if err == nil {
			paths[i], err = writeCopy(work, name, source)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func writeCopy(work, name string, data []byte) (path string, err error) {
	path = filepath.Join(work, "gcrswap", name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return "", err
	}
	return path, os.WriteFile(path, data, 0o666)
}

// rewrite points path to a changed copy of its file.
func rewrite(path *string, change func([]byte) ([]byte, error)) error {
	data, err := os.ReadFile(*path)
	if err == nil {
		data, err = change(data)
	}
	if err == nil {
		*path, err = writeCopy(filepath.Dir(*path), filepath.Base(*path), data)
	}
	return err
}

// archiveIn reads a line of an import configuration.
func archiveIn(line []byte) (path string, ok bool) {
	entry, ok := bytes.CutPrefix(line, []byte("packagefile "))
	name, _, _ := bytes.Cut(entry, []byte("="))
	return string(name), ok
}

// addTo returns an import configuration with the library's archives in it.
func (l Library) addTo(config []byte) (out []byte, _ error) {
	missing := maps.Clone(l.Archives)
	for line := range bytes.Lines(config) {
		path, ok := archiveIn(line)
		if ok && l.Replaces[path] {
			continue
		}
		if ok {
			delete(missing, path)
		}
		out = append(out, line...)
	}
	for _, path := range slices.Sorted(maps.Keys(missing)) {
		out = fmt.Appendf(out, "packagefile %s=%s\n", path, missing[path])
	}
	return out, nil
}
