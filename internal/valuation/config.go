package valuation

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Purpose is why positions are valued.
type Purpose string

// The purposes.
const (
	Live     Purpose = "live"
	EndOfDay Purpose = "eod"
)

// endOfDayTolerance is the tolerance at end of day, as a share of the spot, where none is set.
const endOfDayTolerance = 1e-6

// Config chooses each position's method. The first rule that matches wins; with none, the method is auto.
type Config struct {
	Rules []Rule `json:"rules" yaml:"rules"`
}

// Rule gives settings to the positions of a product, a book and a purpose. An empty one of these matches all.
type Rule struct {
	Product         Product `json:"product,omitzero" yaml:"product"`
	Book            string  `json:"book,omitzero"    yaml:"book"`
	Purpose         Purpose `json:"purpose,omitzero" yaml:"purpose"`
	option.Settings `yaml:",inline"`
	// RelativeTolerance is a tolerance as a share of the spot, which suits a rule that spans underlyings.
	RelativeTolerance float64 `json:"relative_tolerance,omitzero" yaml:"relative_tolerance"`
	// Model wins over the market's, and gives way to a trade's own.
	Model option.Model `json:"model,omitzero" yaml:"model"`
}

var unknownKey = regexp.MustCompile(`(line \d+): field (\S+) not found`)

// ParseConfig reads and checks a method configuration in YAML. An empty one has no rules.
func ParseConfig(text []byte) (*Config, error) {
	var config Config
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&config); err != nil && !errors.Is(err, io.EOF) {
		m := unknownKey.FindStringSubmatch(err.Error())
		if m == nil {
			return nil, err
		}
		known := domain.FieldNames(reflect.TypeFor[Rule]())
		if near := option.Nearest(m[2], append(known, "rules")); near != "" && near != m[2] {
			return nil, fmt.Errorf("%s: unknown key %q; did you mean %q?", m[1], m[2], near)
		}
		return nil, fmt.Errorf("%s: unknown key %q; the file holds rules, a list whose keys are %v", m[1], m[2], known)
	}
	if err := decoder.Decode(new(Config)); !errors.Is(err, io.EOF) {
		return nil, errors.New("the file holds more than one YAML document; put all the rules in one list")
	}
	for i, rule := range config.Rules {
		if err := rule.check(); err != nil {
			return nil, fmt.Errorf("rule %d: %w", i+1, err)
		}
		covers := func(earlier Rule) bool { return earlier.matches(rule.Product, rule.Book, rule.Purpose) }
		if j := slices.IndexFunc(config.Rules[:i], covers); j >= 0 {
			return nil, fmt.Errorf("rule %d can never apply, because rule %d matches first; put the narrower rule above", i+1, j+1)
		}
	}
	return &config, nil
}

func (r *Rule) check() error {
	switch {
	case r.Product != "" && !slices.Contains(products, r.Product):
		return fmt.Errorf("product %q is not one of %v", r.Product, products)
	case r.Purpose != "" && r.Purpose != Live && r.Purpose != EndOfDay:
		return fmt.Errorf("purpose %q is neither %s nor %s", r.Purpose, Live, EndOfDay)
	case !(r.RelativeTolerance >= 0 && r.RelativeTolerance < 1):
		return fmt.Errorf("relative_tolerance %v is not a fraction of the spot, such as 1e-5", r.RelativeTolerance)
	case r.RelativeTolerance != 0 && r.Tolerance != 0:
		return errors.New("tolerance and relative_tolerance say the same thing; give one")
	}
	if reason := domain.CheckModel(r.Model); reason != nil {
		return reason
	}
	if err := numerics.CheckSettings(r.Settings); err != nil || r.Product == "" {
		return err
	}
	var err error
	for _, request := range r.Product.specimens() {
		request.Method = r.Method
		specimenUnder(&request, r.Model)
		if err = numerics.Supports(request); err == nil {
			break
		}
	}
	return err
}

func (r *Rule) matches(product Product, book string, purpose Purpose) bool {
	return (r.Product == "" || r.Product == product) && (r.Book == "" || r.Book == book) && (r.Purpose == "" || r.Purpose == purpose)
}

// settings returns the method for a trade, and the model if the trade or a rule names one. What the trade gives wins;
// one that names its own method takes nothing from the rules but a tolerance and a model.
func (c *Config) settings(t *domain.Trade, product Product, purpose Purpose, spot float64) (option.Settings, option.Model) {
	s, model, relative := t.OwnSettings(), t.Model, option.DefaultTolerance
	if purpose == EndOfDay {
		relative = endOfDayTolerance
	}
	for i := range c.Rules {
		rule := &c.Rules[i]
		if !rule.matches(product, t.Book, purpose) {
			continue
		}
		s.Tolerance, relative = cmp.Or(s.Tolerance, rule.Tolerance), cmp.Or(rule.RelativeTolerance, relative)
		if model = cmp.Or(model, rule.Model); s.Method == "" {
			s.Method, s.Sizes, s.Solver, s.Sampling = rule.Method, rule.Sizes, rule.Solver, rule.Sampling
			s.Seed = cmp.Or(s.Seed, rule.Seed)
		}
		break
	}
	s.Tolerance = cmp.Or(s.Tolerance, relative*spot)
	return s, model
}
