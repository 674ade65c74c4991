package toolexec

import (
	"bytes"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
)

// printLinkerVersion adds the stamp's ID to the text by which the go command knows the linker.
func (m *Manifest) printLinkerVersion(tool string) error {
	out, err := m.command(tool, "-V=full").Output()
	if err == nil {
		_, err = fmt.Printf("%s-gcrswap.%s\n", bytes.TrimSpace(out), m.Stamp.ID)
	}
	return err
}

// prepareLink changes the linker's arguments in place.
func (m *Manifest) prepareLink(s subject, args []string) error {
	return rewrite(valueOf(args, "-importcfg"), func(config []byte) (out []byte, err error) {
		changed := false
		for line := range bytes.Lines(config) {
			if path, ok := archiveIn(line); ok {
				_, marked := m.Packages[m.subjectOf(path).path]
				changed = changed || marked
			}
			if quoted, ok := bytes.CutPrefix(line, []byte("modinfo ")); ok {
				line, err = m.Stamp.restamp(string(bytes.TrimSpace(quoted)))
			}
			if err != nil {
				return nil, fmt.Errorf("reading the build info: %w", err)
			}
			out = append(out, line...)
		}
		library := m.libraryFor(s)
		if !changed { // it is another program of the same command, or a test of the library itself
			library.Replaces = nil
		}
		return library.addTo(out)
	})
}

// restamp returns the line of the linker's configuration that has the build info.
func (s *Stamp) restamp(quoted string) ([]byte, error) {
	const frame = 16 // bytes before and after the text, by which tools find it in a binary
	data, err := strconv.Unquote(quoted)
	if err != nil || len(data) < 2*frame {
		return nil, errors.Join(errors.New("it has an unknown form"), err)
	}
	info, err := debug.ParseBuildInfo(data[frame : len(data)-frame])
	if err != nil {
		return nil, err
	}
	s.addModules(info)
	s.setSettings(info)
	return fmt.Appendf(nil, "modinfo %q\n", data[:frame]+info.String()+data[len(data)-frame:]), nil
}

func (s *Stamp) addModules(info *debug.BuildInfo) {
	for path, module := range s.Modules {
		at, has := slices.BinarySearchFunc(info.Deps, path, func(m *debug.Module, path string) int { return strings.Compare(m.Path, path) })
		switch {
		case info.Main.Path == path:
		case !has:
			info.Deps = slices.Insert(info.Deps, at, module)
		case s.Overrides:
			info.Deps[at] = module
		}
	}
}

// setSettings adds the tags, and takes the markers out of -gcflags.
func (s *Stamp) setSettings(info *debug.BuildInfo) {
	find := func(key string) int {
		return slices.IndexFunc(info.Settings, func(setting debug.BuildSetting) bool { return setting.Key == key })
	}
	if i := find("-gcflags"); i >= 0 && s.Gcflags != "" {
		info.Settings[i].Value = s.Gcflags
	} else if i >= 0 {
		info.Settings = slices.Delete(info.Settings, i, i+1)
	}
	tags := strings.Join(s.Tags, ",")
	if i := find("-tags"); i >= 0 {
		info.Settings[i].Value += "," + tags
		return
	}
	later := slices.IndexFunc(info.Settings, func(setting debug.BuildSetting) bool { return setting.Key > "-tags" })
	info.Settings = slices.Insert(info.Settings, max(later, 0), debug.BuildSetting{Key: "-tags", Value: tags})
}
