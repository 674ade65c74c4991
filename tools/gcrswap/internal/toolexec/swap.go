package toolexec

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"slices"
)

// A Swap is the change to one file. It does not go by offsets, because under -cover the compiler is given the file with counters added.
type Swap struct {
	Locks      []int  // which of the file's LockNames are swapped
	Name, Path string // of the import that they then come from
	Tail       string // keeps the import of sync in use
	Source     string // the Checksum of the file that was planned for; in any other, Locks could mean other locks
}

// Checksum identifies a file's contents.
func Checksum(source []byte) string { return fmt.Sprintf("%x", sha256.Sum256(source)) }

// check returns an error unless source, which is from the file at path, is what s was planned for.
func (s Swap) check(path string, source []byte) error {
	if Checksum(source) != s.Source {
		return errors.New(path + " is not the source that gcrswap read, so its locks cannot be swapped")
	}
	return nil
}

// LockNames returns each Mutex and RWMutex in a file, whatever it means, with its qualifier if it has one.
func LockNames(file *ast.File) (names []ast.Expr) {
	ast.PreorderStack(file, nil, func(node ast.Node, stack []ast.Node) bool {
		if id, ok := node.(*ast.Ident); ok && (id.Name == "Mutex" || id.Name == "RWMutex") {
			names = append(names, id)
			if selector, ok := stack[len(stack)-1].(*ast.SelectorExpr); ok && selector.Sel == id {
				names[len(names)-1] = selector
			}
		}
		return true
	})
	return names
}

// apply returns the swapped source of the file at path. Every line stays where it was, and under that path.
func (s Swap) apply(path string, source []byte) ([]byte, error) {
	source = bytes.TrimPrefix(source, []byte("\ufeff"))
	file, err := parser.ParseFile(token.NewFileSet(), path, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	names := LockNames(file)
	if slices.Max(s.Locks) >= len(names) {
		return nil, errors.New(path + " has changed since the build began")
	}
	out, done := fmt.Appendf(nil, "//line %s:1:1\n", path), 0
	replace := func(from, to token.Pos, text string) {
		out, done = append(append(out, source[done:from-file.FileStart]...), text...), int(to-file.FileStart)
	}
	replace(file.Name.End(), file.Name.End(), fmt.Sprintf("; import %s %q", s.Name, s.Path))
	for _, i := range s.Locks {
		if selector, ok := names[i].(*ast.SelectorExpr); ok {
			replace(selector.X.Pos(), selector.X.End(), s.Name)
		} else {
			replace(names[i].Pos(), names[i].Pos(), s.Name+".")
		}
	}
	return append(append(out, source[done:]...), s.Tail...), nil
}
