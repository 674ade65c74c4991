package toolexec

import (
	"encoding/json"
	"errors"
	"path/filepath"
)

// prepareVet returns the path of the configuration that vet should get. Vet checks a package's source against the archives of its
// imports. If only those were swapped, their types would not match.
func (m *Manifest) prepareVet(path string) (string, error) {
	var config struct {
		ID                     string
		GoFiles                []string
		ImportMap, PackageFile map[string]string
	}
	var fields map[string]json.RawMessage // the others pass through
	if err := errors.Join(readJSON(path, &config), readJSON(path, &fields)); err != nil {
		return "", err
	}
	s := m.subjectOf(config.ID)
	pkg, changed := m.Packages[s.path]
	if !changed {
		return path, nil
	}
	work := filepath.Dir(path)
	if err := m.swapFiles(pkg, config.GoFiles, work); err != nil {
		return "", err
	}
	library := m.libraryFor(s)
	for name, archive := range library.Archives {
		if config.PackageFile[name] == "" || library.Replaces[name] {
			config.PackageFile[name] = archive
		}
		if config.ImportMap[name] == "" {
			config.ImportMap[name] = name
		}
	}
	changes, err := json.Marshal(config)
	if err := errors.Join(err, json.Unmarshal(changes, &fields)); err != nil {
		return "", err
	}
	data, err := json.Marshal(fields)
	if err != nil {
		return "", err
	}
	return writeCopy(work, "vet.cfg", data)
}
