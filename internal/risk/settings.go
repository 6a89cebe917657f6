package risk

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/go-json-experiment/json"
	"go.yaml.in/yaml/v3"

	"github.com/tickmark/tickmark/internal/domain"
)

// The limits of a file of settings.
const (
	MaxSettingsBytes  = 1 << 20
	MaxNamedScenarios = 500
)

// Settings are the firm's own scenarios and periods, and what each end of day works out.
type Settings struct {
	// ReportingCurrency is that of the figures at the end of a day.
	ReportingCurrency string `json:"reporting_currency,omitzero"`
	// VaR and Margin, if they are given, are stored at each end of day. So are the results of all Scenarios.
	VaR       *Measurement `json:"var,omitzero"`
	Margin    *MarginRules `json:"margin,omitzero"`
	Scenarios []Scenario   `json:"scenarios,omitzero"`
	// Periods are stretches of history over which value at risk can be asked for by name.
	Periods map[string]Period `json:"periods,omitzero"`
}

// Period is the first and the last date of a stretch of history.
type Period struct {
	From domain.Date `json:"from"`
	To   domain.Date `json:"to"`
}

// ParseSettings reads and checks settings in YAML. Its keys are those of the API, and are read by the same rules.
func ParseSettings(text []byte) (*Settings, error) {
	if len(text) > MaxSettingsBytes {
		return nil, fmt.Errorf("it is %d bytes long; the limit is %d", len(text), MaxSettingsBytes)
	}
	var (
		root     yaml.Node
		content  any
		settings Settings
	)
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
		return &settings, nil
	} else if err != nil {
		return nil, err
	}
	if err := decoder.Decode(new(yaml.Node)); !errors.Is(err, io.EOF) {
		return nil, errors.New("the file holds more than one YAML document; put everything in one")
	}
	keepText(&root)
	if err := root.Decode(&content); err != nil || content == nil {
		return &settings, err
	}
	body, err := json.Marshal(content)
	if err != nil {
		return nil, errors.New("it holds a number that is not finite, or a key that is not a name")
	}
	if reason := domain.Unmarshal(body, &settings); reason != nil {
		return nil, reason
	}
	return &settings, settings.check()
}

// keepText keeps YAML from taking a date for a time, and a name such as 0700 or 2008 for a number. It also reads a
// section with nothing in it as one that asks for the defaults.
func keepText(n *yaml.Node) {
	if n.Tag == "!!timestamp" {
		n.Tag = "!!str"
	}
	for i, child := range n.Content {
		if keepText(child); n.Kind != yaml.MappingNode || i%2 == 1 || child.Tag == "!!merge" {
			continue
		}
		child.Tag = "!!str"
		switch value := n.Content[i+1]; {
		case child.Value == "name" && value.Kind == yaml.ScalarNode:
			value.Tag = "!!str"
		case (child.Value == "var" || child.Value == "margin") && value.Tag == "!!null":
			*value = yaml.Node{Kind: yaml.MappingNode, Tag: "!!map"}
		}
	}
}

func (s *Settings) check() error {
	if s.VaR != nil {
		if reason := s.VaR.Check(); reason != nil {
			return fmt.Errorf("var: %w", reason)
		}
	}
	if s.Margin != nil {
		if reason := s.Margin.Check(); reason != nil {
			return fmt.Errorf("margin: %w", reason)
		}
	}
	if len(s.Scenarios) > MaxNamedScenarios {
		return fmt.Errorf("it has %d scenarios; the limit is %d", len(s.Scenarios), MaxNamedScenarios)
	}
	for i := range s.Scenarios {
		scenario := &s.Scenarios[i]
		if scenario.Name == "" || s.Named(scenario.Name) != scenario {
			return fmt.Errorf("scenario %d needs a name that no other has", i+1)
		}
		if reason := scenario.Check(); reason != nil {
			return fmt.Errorf("scenario %.128q: %w", scenario.Name, reason)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Periods)) {
		if p := s.Periods[name]; p.From == 0 || p.To < p.From {
			return fmt.Errorf("period %.128q needs from and to, and to must not be the earlier date", name)
		}
	}
	return nil
}

// Named returns the scenario of a name, or nil.
func (s *Settings) Named(name string) *Scenario {
	if i := slices.IndexFunc(s.Scenarios, func(c Scenario) bool { return c.Name == name }); i >= 0 {
		return &s.Scenarios[i]
	}
	return nil
}
