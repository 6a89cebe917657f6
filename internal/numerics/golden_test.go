package numerics_test

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

var update = flag.Bool("update", false, "records the results of this version in "+goldenFile)

// goldenFile has the version on its first line, and then a hash of the results of each method.
const goldenFile = "testdata/golden.txt"

// goldenRequests are each kind of contract by a method, in markets and with settings that take turns. Nothing in them
// is computed in a way that could differ between machines.
func goldenRequests(method option.Method) (reqs []option.Request) {
	d := newDice(99)
	for i, k := range kinds {
		for j, m := range []market{flat, curves, dividends, varianceGamma} {
			req := with(k.draw(d, m), by(method), within(0.1))
			switch turn := i + j; {
			case (method == option.Fourier || method == option.FDADI) && j < 3:
				req.Model = option.Heston
				req.Heston = &option.HestonModel{HestonParameters: option.HestonParameters{V0: 0.04, Kappa: 1.5, Theta: 0.06, Sigma: 0.5, Rho: -0.6}}
				req.NoGreeks = method == option.FDADI && turn%5 != 0
			case method == option.Auto && !isCostly(&req):
				req.Tolerance = 0
			case method == option.MonteCarlo:
				req.Paths, req.Seed, req.NoGreeks = 512, uint64(i), turn%5 != 0
				req.Sampling = []option.Sampling{option.Plain, option.Antithetic, option.ControlVariate, option.Sobol}[turn%4]
			case strings.Contains(string(method), "nomial") && turn%2 == 0:
				req.Steps = 100
			case strings.HasPrefix(string(method), "fd-") && turn%3 == 0:
				req.Sizes = option.Sizes{Steps: 800, Points: 40, SMax: 400}
			}
			if numerics.Supports(req) == nil {
				reqs = append(reqs, req)
			}
			if method == option.Auto {
				reqs = append(reqs, with(req, func(r *R) { r.Vol = 0 }))
			}
		}
	}
	return reqs
}

// fingerprint hashes what a replay compares. The words of a warning or a failure may change freely.
func fingerprint(t *testing.T, method option.Method) string {
	hash := sha256.New()
	results, errs := priceAll(t.Context(), goldenRequests(method))
	for i, r := range results {
		fmt.Fprintf(hash, "%x %x %x %s %v %t\n", r.Price, r.Greeks, r.ErrorEstimate, r.Method, r.Sizes, errs[i] == nil)
	}
	return fmt.Sprintf("%s %x", method, hash.Sum(nil)[:12])
}

// A stored run is replayed bit for bit by any build with its engine version, so results and version change together.
func TestResultsChangeOnlyWithTheVersion(t *testing.T) {
	t.Parallel()
	if vec.Fused() {
		// Such a build rounds as its compiler likes. It must not claim the recorded version, and must repeat itself.
		if numerics.EngineVersion() == numerics.Version || *update {
			t.Fatal("a build that fuses multiply-add cannot stand for the version; use -gcflags=all=-d=fmahash=qn")
		}
		if first, second := fingerprint(t, option.Auto), fingerprint(t, option.Auto); first != second {
			t.Fatalf("got %s, and then %s", first, second)
		}
		return
	}
	got := []string{"version " + numerics.EngineVersion(), fingerprint(t, option.Auto)}
	for _, m := range option.Methods() {
		got = append(got, fingerprint(t, m))
	}
	text, err := os.ReadFile(goldenFile)
	if err != nil && !*update {
		t.Fatal(err)
	}
	changed := slices.DeleteFunc(slices.Clone(got), func(line string) bool { return strings.Contains(string(text), line+"\n") })
	switch {
	case len(changed) == 0:
	case changed[0] != got[0]:
		t.Errorf("results changed within %s: %q\nRaise numerics.Version and run this test with -update. "+
			"If only the test's contracts changed, or the version is unreleased, delete %s in place of raising it.", got[0], changed, goldenFile)
	case !*update:
		t.Errorf("%s is not recorded; run this test with -update", got[0])
	default:
		if err := os.WriteFile(goldenFile, []byte(strings.Join(got, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
}
