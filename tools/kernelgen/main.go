// Kernelgen compiles numerical kernels, described in a subset of Go, to AVX-512, AVX2 and portable Go that all
// give the same bits. docs/methods/vector.md describes the subset.
//
// Usage:
//
//	kernelgen DIR
//
// For each DIR/NAME.kernel.go it writes NAME_gen.go, the portable code, and for vector kernels also
// NAME_gen_amd64.s, NAME_gen_amd64.go, which chooses a path at run time, and NAME_gen_other.go.
//
// It works in three steps. The description is run on symbols in place of numbers (eval*.go), which inlines
// calls, unrolls constant loops, turns branches into selections and leaves a graph of operations (graph.go).
// The graph is printed as Go (twin.go), and is given registers (registers.go) and printed as assembly (asm*.go).
// No step reorders or fuses arithmetic, which is why the bits agree.
package main

import (
	"fmt"
	"go/token"
	"os"
	"path/filepath"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: kernelgen DIR")
		os.Exit(2)
	}
	if err := run(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "kernelgen:", err)
		os.Exit(1)
	}
}

func run(dir string) error {
	files, err := generate(dir)
	if err != nil {
		return err
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o644); err != nil {
			return err
		}
	}
	return nil
}

// generate returns the files, by name, that the descriptions in dir compile to.
func generate(dir string) (files map[string][]byte, err error) {
	src, err := newSource(dir)
	if err != nil {
		return nil, err
	}
	descriptions, err := src.load(dir)
	if err != nil {
		return nil, err
	}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case refusal:
			files, err = nil, fmt.Errorf("%s: %s", src.fset.Position(r.pos), r.reason)
		default:
			panic(r)
		}
	}()
	files = map[string][]byte{}
	for _, file := range descriptions {
		if err := newOutput(src, file).write(files); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// A refusal unwinds the compiler when a description leaves the subset.
type refusal struct {
	pos    token.Pos
	reason string
}

type positioned interface{ Pos() token.Pos }

func refuse(at positioned, format string, args ...any) refusal {
	return refusal{at.Pos(), fmt.Sprintf(format, args...)}
}
