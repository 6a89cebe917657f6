package api

import (
	"reflect"
	"testing"
)

func TestTextCannotBecomeAFormula(t *testing.T) {
	cell := func(text string) string {
		return column{index: []int{0}}.cell(reflect.ValueOf(struct{ ID string }{text}))
	}
	for _, text := range []string{"=1+1", "+1", "-1", "@A1", "\tx", "\r=1", "\n=1", "  =1", "\u00a0=1", "＝1"} {
		if got := cell(text); got != "'"+text {
			t.Errorf("%q is written as %q", text, got)
		}
	}
	for _, text := range []string{"", "BRK.B", "a=1", "1-2", "Zürich"} {
		if got := cell(text); got != text {
			t.Errorf("%q is written as %q", text, got)
		}
	}
}
