package upgrade_test

import (
	"encoding/csv"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/testenv"
)

// comparison finds what a new answer has lost or changed of an old one. The new one may have more fields.
type comparison struct {
	// free says of a field's name that it must still be there with its type, but may have another value.
	free   func(field string) bool
	faults []string
}

func (c *comparison) report(t *testing.T, what string) {
	t.Helper()
	if len(c.faults) > 0 {
		t.Errorf("%s has %d differences:\n%s", what, len(c.faults), strings.Join(c.faults[:min(5, len(c.faults))], "\n"))
	}
}

func (c *comparison) faultf(format string, args ...any) {
	c.faults = append(c.faults, fmt.Sprintf(format, args...))
}

func decode(t *testing.T, text string) (value any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.200s", err, text)
	}
	return value
}

func (c *comparison) json(path, field string, old, now any) {
	if reflect.TypeOf(old) != reflect.TypeOf(now) {
		c.faultf("%s was %.200v, and is %.200v", path, fmt.Sprint(old), fmt.Sprint(now))
		return
	}
	if c.free(field) {
		return
	}
	switch old := old.(type) {
	case map[string]any:
		for _, key := range slices.Sorted(maps.Keys(old)) {
			c.json(path+"."+key, key, old[key], now.(map[string]any)[key])
		}
	case []any:
		now := now.([]any)
		if len(old) != len(now) {
			c.faultf("%s had %d items, and has %d: %.200s", path, len(old), len(now), fmt.Sprint(now))
			return
		}
		for i := range old {
			c.json(fmt.Sprintf("%s[%d]", path, i), field, old[i], now[i])
		}
	default:
		if old != now {
			c.faultf("%s was %v, and is %v", path, old, now)
		}
	}
}

// csv wants the old columns first, in their order, and the old rows.
func (c *comparison) csv(t *testing.T, oldText, newText string) {
	t.Helper()
	old, err := csv.NewReader(strings.NewReader(oldText)).ReadAll()
	testenv.Must(t, err)
	now, err := csv.NewReader(strings.NewReader(newText)).ReadAll()
	testenv.Must(t, err)
	if len(old) != len(now) || len(now[0]) < len(old[0]) || !slices.Equal(old[0], now[0][:len(old[0])]) {
		c.faultf("it had %d lines under %v, and has %d under %v", len(old), old[0], len(now), now[:min(1, len(now))])
		return
	}
	for i := range old {
		for j, column := range old[0] {
			if old[i][j] != now[i][j] && !c.free(column) {
				c.faultf("%s on line %d was %q, and is %q", column, i+1, old[i][j], now[i][j])
			}
		}
	}
}

// expectView wants a view's old columns first, and the old rows in all but the ignored columns.
func expectView(t *testing.T, name string, old, now view, ignored ...string) {
	t.Helper()
	if !slices.Equal(old.Columns, now.Columns) {
		t.Errorf("%s had the columns\n%v, and now starts with\n%v", name, old.Columns, now.Columns)
		return
	}
	balance := make(map[string]int)
	for sign, rows := range map[int][]string{-1: old.Rows, 1: now.Rows} {
		for _, text := range rows {
			row := decode(t, text).(map[string]any)
			maps.DeleteFunc(row, func(column string, _ any) bool { return slices.Contains(ignored, column) })
			kept, err := json.Marshal(row, json.Deterministic(true))
			testenv.Must(t, err)
			balance[string(kept)] += sign
		}
	}
	var c comparison
	for _, row := range slices.Sorted(maps.Keys(balance)) {
		if balance[row] != 0 {
			c.faultf("%+d of %.700s", balance[row], row)
		}
	}
	c.report(t, "view "+name)
}

// where returns the view with only the rows whose text has one of some parts.
func (v view) where(parts ...string) view {
	v.Rows = slices.DeleteFunc(slices.Clone(v.Rows), func(row string) bool {
		return !slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(row, part) })
	})
	return v
}
