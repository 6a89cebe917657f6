package deploy_test

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
	"go.yaml.in/yaml/v3"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

type rule struct{ Alert, Expr string }

func read(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(text)
}

func rules(t *testing.T) []rule {
	var file struct{ Groups []struct{ Rules []rule } }
	testenv.Must(t, yaml.Unmarshal([]byte(read(t, "prometheus/alerts.yml")), &file))
	if len(file.Groups) != 1 || len(file.Groups[0].Rules) == 0 {
		t.Fatalf("the rules are %v", file)
	}
	return file.Groups[0].Rules
}

// panels returns the queries of the Grafana dashboard, each under its panel's title.
func panels(t *testing.T) (queries []rule) {
	var dashboard struct {
		Panels []struct {
			Title, Type string
			Targets     []struct{ Expr string }
		}
	}
	testenv.Must(t, json.Unmarshal([]byte(read(t, "grafana/tickmark.json")), &dashboard, json.MatchCaseInsensitiveNames(true)))
	for _, panel := range dashboard.Panels {
		if panel.Type != "row" && len(panel.Targets) == 0 {
			t.Errorf("the panel %q shows nothing", panel.Title)
		}
		for _, target := range panel.Targets {
			if !selector.MatchString(target.Expr) {
				t.Errorf("the panel %q names no series in %s", panel.Title, target.Expr)
			}
			queries = append(queries, rule{panel.Title, target.Expr})
		}
	}
	if len(queries) == 0 {
		t.Fatal("the dashboard has no queries")
	}
	return queries
}

func TestEachAlertIsDocumentedAndTested(t *testing.T) {
	for _, path := range []string{"../docs/operations.md", "prometheus/alerts_test.yml"} {
		for _, r := range rules(t) {
			if !strings.Contains(read(t, path), r.Alert) {
				t.Errorf("%s does not know %s", path, r.Alert)
			}
		}
	}
}

var (
	selector = regexp.MustCompile(`\b(tickmark_\w+|http_server_\w+)(?:\{([^}]+)\})?`)
	grouping = regexp.MustCompile(`by \((?:instance, )?(\w+)\)`)
)

// testAlerts wants a sample for each selector in the rules and the dashboard, with the label that the query groups by,
// and for each metric that the operations page names.
func (d *deployment) testAlerts(t *testing.T) {
	// Restarts are counted only once there is one: a write that the database refuses makes it.
	testenv.Exec(t, d.owner(), `ALTER TABLE core.rejections ADD CONSTRAINT closed CHECK (false) NOT VALID`)
	_, err := d.connect(t, "feed", "inbox.source.feed").Publish(t.Context(), domain.KindTick, "feed", []byte("{"))
	testenv.Must(t, err)
	d.await(t, d.urls["ingest"]+"/metrics", "tickmark_share_restarts_total")
	testenv.Exec(t, d.owner(), `ALTER TABLE core.rejections DROP CONSTRAINT closed`)

	testenv.Eventually(t, func() error {
		var metrics string
		for _, url := range d.urls {
			_, page := stack.Fetch(t, url+"/metrics")
			metrics += page
		}
		for _, r := range append(rules(t), panels(t)...) {
			for _, s := range selector.FindAllStringSubmatch(r.Expr, -1) {
				label := s[2]
				if by := grouping.FindStringSubmatch(r.Expr); by != nil && label == "" {
					label = by[1] + "="
				}
				if !regexp.MustCompile(`(?m)^` + s[1] + `\b.*` + regexp.QuoteMeta(label)).MatchString(metrics) {
					return fmt.Errorf("%s needs %s with %s, which is not in:\n%s", r.Alert, s[1], label, metrics)
				}
			}
		}
		for _, row := range regexp.MustCompile("(?m)^\\| `((?:tickmark|http)_\\w+)").FindAllStringSubmatch(read(t, "../docs/operations.md"), -1) {
			if !strings.Contains(metrics, "# TYPE "+row[1]+" ") {
				return fmt.Errorf("the operations page names %s, which no service has", row[1])
			}
		}
		return nil
	})
}
