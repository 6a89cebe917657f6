package main

import (
	"fmt"
	"slices"
	"strings"
)

// boundsChecks returns statements that panic, as the Go twin would, unless every element that the kernel touches
// is within its slice. The assembly checks nothing itself.
func boundsChecks(g *graph) string {
	var conditions []string
	checks := map[string][]string{}
	g.root.walk(func(n *node) {
		if n.op != opLoad && n.op != opStore {
			return
		}
		corners := []index{n.at}
		var entered []string
		for b := n.block; b.parent != nil; b = b.parent {
			entered = append(entered, b.count.String()+" > 0")
			var next []index
			for _, at := range corners {
				next = append(next, at.substitute(b.counter, index{}), at.substitute(b.counter, b.count.plus(constantIndex(1), -1)))
			}
			corners = next
		}
		condition := strings.Join(slices.Compact(slices.Sorted(slices.Values(entered))), " && ")
		if checks[condition] == nil {
			conditions = append(conditions, condition)
		}
		for _, at := range corners {
			if check := fmt.Sprintf("_ = %s[%s]\n", n.name, at); !slices.Contains(checks[condition], check) {
				checks[condition] = append(checks[condition], check)
			}
		}
	})
	var code strings.Builder
	for _, condition := range conditions {
		statements := strings.Join(checks[condition], "")
		if condition != "" {
			statements = "if " + condition + " {\n" + statements + "}\n"
		}
		code.WriteString(statements)
	}
	return code.String()
}
