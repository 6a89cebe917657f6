package main

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"strings"
)

const (
	module = "github.com/tickmark/tickmark"
	vecDir = "internal/numerics/vec"
	suffix = ".kernel.go"
)

// A source holds the type-checked descriptions. A description that imports a package of the product sees that
// package's descriptions, not its compiled code.
type source struct {
	root     string // of the product's module
	fset     *token.FileSet
	info     *types.Info
	standard types.Importer
	packages map[string]*types.Package // by directory
	funcs    map[types.Object]*ast.FuncDecl
	tables   map[types.Object]ast.Expr // package-level variables, which are never assigned
}

func newSource(dir string) (*source, error) {
	root, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	for {
		if _, err := os.Stat(filepath.Join(root, vecDir)); err == nil {
			break
		}
		if root == filepath.Dir(root) {
			return nil, fmt.Errorf("%s is not inside a checkout of %s", dir, module)
		}
		root = filepath.Dir(root)
	}
	fset := token.NewFileSet()
	return &source{
		root: root, fset: fset, standard: importer.ForCompiler(fset, "source", nil),
		info: &types.Info{
			Types: map[ast.Expr]types.TypeAndValue{},
			Defs:  map[*ast.Ident]types.Object{},
			Uses:  map[*ast.Ident]types.Object{},
		},
		packages: map[string]*types.Package{},
		funcs:    map[types.Object]*ast.FuncDecl{},
		tables:   map[types.Object]ast.Expr{},
	}, nil
}

// Import implements types.Importer.
func (s *source) Import(path string) (*types.Package, error) {
	rel, ours := strings.CutPrefix(path, module+"/")
	if !ours {
		return s.standard.Import(path)
	}
	dir := filepath.Join(s.root, rel)
	if s.packages[dir] == nil {
		if _, err := s.load(dir); err != nil {
			return nil, err
		}
	}
	return s.packages[dir], nil
}

// load parses and checks the descriptions in dir.
func (s *source) load(dir string) ([]*ast.File, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var files []*ast.File
	for _, entry := range entries {
		if !strings.HasSuffix(entry.Name(), suffix) {
			continue
		}
		file, err := parser.ParseFile(s.fset, filepath.Join(dir, entry.Name()), nil, parser.ParseComments)
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s has no *%s file", dir, suffix)
	}
	if s.packages[dir], err = (&types.Config{Importer: s}).Check(dir, s.fset, files, s.info); err != nil {
		return nil, err
	}
	for _, file := range files {
		ast.Inspect(file, s.declare)
	}
	return files, nil
}

// declare records the functions and tables that a description may refer to.
func (s *source) declare(n ast.Node) bool {
	switch n := n.(type) {
	case *ast.FuncDecl:
		s.funcs[s.info.Defs[n.Name]] = n
		return false
	case *ast.ValueSpec:
		for i, v := range n.Values {
			s.tables[s.info.Defs[n.Names[i]]] = v
		}
	}
	return true
}

// directive returns what follows //kernel:name in f's comment.
func directive(f *ast.FuncDecl, name string) (argument string, found bool) {
	if f.Doc != nil {
		for _, c := range f.Doc.List {
			if rest, ok := strings.CutPrefix(c.Text, "//kernel:"+name); ok {
				return strings.TrimSpace(rest), true
			}
		}
	}
	return "", false
}
