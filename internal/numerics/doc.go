// Package numerics prices options. It checks a request, settles the cases in which nothing is left to chance, and
// hands the rest to a family of methods, each in a package of its own.
//
// A result is a pure function of its request and the engine version: neither the processor, the number of threads
// nor earlier calls change a bit of it. Every error returned is an *option.Error.
package numerics

import (
	"runtime"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Version changes with each release in which any request's result changes by as much as a bit.
const Version = "2"

// EngineVersion names the arithmetic of this build: two builds with the same name give the same bits.
// A build whose compiler fuses multiply and add rounds in its own way, and says so.
func EngineVersion() string {
	if vec.Fused() {
		return Version + "+fma." + runtime.GOARCH
	}
	return Version
}
