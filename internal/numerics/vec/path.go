// Package vec holds the elementary functions and the choice of vector instructions that pricing rests on.
//
// Every function gives the same bits on every processor and on every [Path], which the standard library does
// not promise and exact replay needs. The slice forms give the same bits as the scalar ones.
package vec

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"fmt"
	"os"
	"slices"
	"sync/atomic"

	"golang.org/x/sys/cpu"
)

// Path is a set of instructions that the kernels run on. It changes their speed, never their results.
type Path int32

// The paths, slowest first.
const (
	Scalar Path = iota
	AVX2
	AVX512
)

// EnvPath is the environment variable that names the path to use in place of the fastest.
const EnvPath = "TICKMARK_VECTOR"

func (p Path) String() string { return [...]string{"scalar", "avx2", "avx512"}[p] }

var active atomic.Int32

func init() {
	p, _ := choose(os.Getenv(EnvPath)) // CheckEnv reports the error; the fastest path gives the same results
	active.Store(int32(p))
}

// Active returns the path that the kernels run on.
func Active() Path { return Path(active.Load()) }

// Paths returns the paths that this machine can run, slowest first.
func Paths() []Path {
	paths := []Path{Scalar}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		paths = append(paths, AVX2)
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
			paths = append(paths, AVX512)
		}
	}
	return paths
}

// Force makes p the active path of the whole process until restore is called. It is for tests and benchmarks,
// and panics unless p is one of [Paths].
func Force(p Path) (restore func()) {
	if !slices.Contains(Paths(), p) {
		panic("vec: this machine cannot run " + p.String())
	}
	before := active.Swap(int32(p))
	return func() { active.Store(before) }
}

// CheckEnv returns an error if TICKMARK_VECTOR names a path that this machine cannot run.
func CheckEnv() error {
	_, err := choose(os.Getenv(EnvPath))
	return err
}

// choose returns the path with the given name, or else the fastest.
func choose(name string) (Path, error) {
	paths := Paths()
	for _, p := range paths {
		if p.String() == name {
			return p, nil
		}
	}
	fastest := paths[len(paths)-1]
	if name != "" {
		return fastest, fmt.Errorf("%s is %q, but this machine can run only %v; unset it to use the fastest", EnvPath, name, paths)
	}
	return fastest, nil
}

// Fused reports whether this build's compiler turns x*y + z into one fused instruction, as it does by default
// for arm64 and GOAMD64=v3. Formulas outside the kernels then round differently than in a build that does not.
// Building with -gcflags=all=-d=fmahash=qn turns fusing off.
func Fused() bool {
	// (1 + ε)(1 − ε) = 1 − ε² rounds to 1, so only a fused sum sees the ε².
	const ε = 0x1p-30
	return multiplyAdd(1+ε, 1-ε, -1) != 0
}

//go:noinline
func multiplyAdd(x, y, z float64) float64 { return x*y + z }
