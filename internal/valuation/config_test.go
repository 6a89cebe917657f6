package valuation_test

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

func TestBadConfigurationSaysWhy(t *testing.T) {
	for text, want := range map[string]string{
		"rules:\n- {metod: auto}":                                `line 2: unknown key "metod"; did you mean "method"?`,
		"method: auto":                                           "the file holds rules",
		"rules:\n- {product: exotic}":                            `rule 1: product "exotic" is not one of`,
		"rules:\n- {purpose: close}":                             "neither live nor eod",
		"rules:\n- {method: binomial}":                           "binomial",
		"rules:\n- {product: american, method: closed-form}":     "integral-equation",
		"rules:\n- {tolerance: 1e-4, relative_tolerance: 1e-6}":  "give one",
		"rules:\n- {relative_tolerance: 5}":                      "fraction of the spot",
		"rules:\n- {book: a}\n- {book: a, purpose: eod}":         "rule 2 can never apply",
		"rules:\n- {book: a}\n---\nrules:\n- {book: b}":          "more than one",
		"rules:\n- {steps: many}":                                "line 2",
		"rules:\n- {method: binomial-crr, steps: 5, steps: 500}": "steps",
	} {
		if _, err := valuation.ParseConfig([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestSettingsComeFromTheTradeThenTheFirstRule(t *testing.T) {
	config, err := valuation.ParseConfig([]byte("\ufeffrules:\r\n" +
		"- {book: b, product: american, method: binomial-crr, steps: 70}\r\n" +
		"- {book: b, purpose: eod, tolerance: 0.003}\r\n" +
		"- {product: barrier, relative_tolerance: 0.001}\r\n"))
	if err != nil {
		t.Fatal(err)
	}
	const barrier = `,"barrier_type":"up-out","barrier":300`
	for _, c := range []struct {
		terms   string
		purpose valuation.Purpose
		want    option.Settings
	}{
		{``, valuation.Live, option.Settings{Tolerance: 200e-5}},
		{``, valuation.EndOfDay, option.Settings{Tolerance: 200e-6}},
		{`,"book":"b"`, valuation.EndOfDay, option.Settings{Tolerance: 0.003}},
		{barrier, valuation.EndOfDay, option.Settings{Tolerance: 0.2}},
		{barrier + `,"tolerance":0.5`, valuation.Live, option.Settings{Tolerance: 0.5}},
		{`,"book":"b","exercise":"american"`, valuation.Live, option.Settings{Method: option.BinomialCRR, Tolerance: 200e-5, Sizes: option.Sizes{Steps: 70}}},
		{`,"book":"b","exercise":"american","method":"fd-implicit"`, valuation.Live, option.Settings{Method: option.FDImplicit, Tolerance: 200e-5}},
	} {
		s := snapshotOf(t, `"vol":0.2,"rate":0`)
		s.Config, s.Purpose = config, c.purpose
		got := requestOf(t, s, `"strike":200,"expiry":"2027-01-01"`+c.terms).Settings
		tolerance := got.Tolerance
		if got.Tolerance = c.want.Tolerance; got != c.want || !close15(tolerance, c.want.Tolerance) {
			t.Errorf("%s for %s: got %+v at %v, want %+v", c.terms, c.purpose, got, tolerance, c.want)
		}
	}
}
