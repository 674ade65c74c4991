package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/plan"
	"github.com/gcrlock/gcrlock/tools/gcrswap/internal/scratch"
	"github.com/gcrlock/gcrlock/tools/textfile"
)

// sitesFile is in a module's root, and lists the locks to swap when no flag does.
const sitesFile = "gcrswap.sites"

const sitesHeader = `# The locks that "gcrswap build" swaps for gcr's, one on each line.
# "gcrswap -pkg PACKAGE list" prints the names of the locks in a package.
`

// sitesPath returns where the sites file belongs: beside go.mod, or in a workspace's root if there is none.
func (j *job) sitesPath() string {
	if j.env.GOMOD == os.DevNull && j.env.InWorkspace() {
		return filepath.Join(filepath.Dir(j.env.GOWORK), sitesFile)
	}
	if j.env.GOMOD == os.DevNull {
		return sitesFile
	}
	return filepath.Join(filepath.Dir(j.env.GOMOD), sitesFile)
}

// readSites returns the text of a sites file and its entries, which are not nil if it exists.
func readSites(path string) (text []byte, sites []plan.Site, err error) {
	data, err := readLimited(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, nil
	}
	if err == nil {
		text, err = textfile.Decode(data)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", relative(path), err)
	}
	sites = []plan.Site{}
	for i, line := range strings.Split(string(text), "\n") {
		line, _, _ = strings.Cut(line, "#")
		line, _, _ = strings.Cut(line, "//")
		line = strings.TrimFunc(line, isPadding)
		if line == "" {
			continue
		}
		origin := fmt.Sprintf("%s:%d: %.200s", relative(path), i+1, line)
		if !plan.IsName(line) || strings.ContainsFunc(line, unicode.IsSpace) || !strings.Contains(line, ".") {
			return nil, nil, fmt.Errorf("%s: each line needs one name, such as database/sql.DB.mu; gcrswap -pkg PACKAGE list prints them", origin)
		}
		sites = append(sites, plan.Site{Text: line, Origin: origin, Saved: true})
	}
	if bytes.Contains(data, []byte("\r\n")) {
		text = bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
	}
	return text, sites, nil
}

// largestSitesFile has room for some ten thousand names.
const largestSitesFile = 1 << 20

func readLimited(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, largestSitesFile+1))
	if len(data) > largestSitesFile {
		return nil, errors.New("it is larger than 1 MB; to swap every lock in some packages, use -pkg")
	}
	return data, err
}

// isPadding reports whether r may stand around a name without being part of it.
func isPadding(r rune) bool {
	return unicode.IsSpace(r) || strings.ContainsRune("\"'`,\ufeff\u200b", r)
}

// chooseSites takes the sites from the flags. If there is neither a -site nor a -pkg, it reads the file.
func (j *job) chooseSites() error {
	for _, site := range j.siteFlags {
		j.sites = append(j.sites, plan.Site{Text: site, Origin: "-site " + site})
	}
	path := j.sitesPath()
	if j.sites != nil || j.packages != nil {
		if _, err := os.Stat(path); err == nil && j.verb != "save" {
			fmt.Fprintf(os.Stderr, "gcrswap: -site and -pkg take the place of %s\n", relative(path))
		}
		return nil
	}
	var err error
	_, j.sites, err = readSites(path)
	j.saved = j.sites != nil
	if j.saved {
		fmt.Fprintf(os.Stderr, "gcrswap: swapping the locks in %s\n", relative(path))
	}
	return err
}

// save adds the locks that were asked for to the sites file, and keeps what is in it.
func (j *job) save(p *plan.Plan) error {
	path := j.sitesPath()
	text, old, err := readSites(path)
	if err != nil {
		return err
	}
	newline := "\n"
	if bytes.Contains(text, []byte("\r\n")) {
		newline = "\r\n"
	}
	switch {
	case old == nil:
		text = []byte(sitesHeader)
	case len(text) > 0 && !bytes.HasSuffix(text, []byte("\n")):
		text = append(text, newline...)
	}
	added := 0
	for _, name := range p.Asked() {
		if !slices.ContainsFunc(old, func(s plan.Site) bool { return s.Text == name || s.Text == name[strings.LastIndexByte(name, '/')+1:] }) {
			text, added = append(text, name+newline...), added+1
		}
	}
	printLocks(os.Stdout, "", p, true)
	switch {
	case added == 0:
		fmt.Printf("There is nothing to add to %s.\n", relative(path))
		return nil
	case old == nil:
		err = scratch.WriteWhole(path, text, 0o644)
	default:
		err = replaceFile(path, text)
	}
	if err == nil {
		fmt.Printf("Added %d to %s. Commit that file, and build with \"gcrswap build\" in place of \"go build\".\n", added, relative(path))
	}
	return err
}
