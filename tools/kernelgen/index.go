package main

import (
	"maps"
	"slices"
	"strconv"
	"strings"
)

// An index is the value of an int: a polynomial in int parameters, slice lengths and loop counters. It maps
// each product of those, such as "j*len(x)", to its coefficient; the constant term is under "".
type index map[string]int

func constantIndex(c int) index { return index{}.plus(index{"": c}, 1) }

// plus returns a + k·b.
func (a index) plus(b index, k int) index {
	sum := maps.Clone(a)
	for term, c := range b {
		if sum[term] += k * c; sum[term] == 0 {
			delete(sum, term)
		}
	}
	return sum
}

func (a index) times(b index) index {
	product := index{}
	for s, c := range a {
		for t, d := range b {
			merged := append(factors(s), factors(t)...)
			slices.Sort(merged)
			product = product.plus(index{strings.Join(merged, "*"): d}, c)
		}
	}
	return product
}

func factors(term string) []string {
	return strings.FieldsFunc(term, func(r rune) bool { return r == '*' })
}

// constant returns a's value, if that is known now.
func (a index) constant() (int, bool) { return a[""], len(a.without("")) == 0 }

// without returns a less the given terms.
func (a index) without(terms ...string) index {
	rest := maps.Clone(a)
	for _, term := range terms {
		delete(rest, term)
	}
	return rest
}

// degree returns the highest power of name in a.
func (a index) degree(name string) (highest int) {
	for term := range a {
		highest = max(highest, len(slices.DeleteFunc(factors(term), func(f string) bool { return f != name })))
	}
	return highest
}

// substitute returns a with name replaced by v.
func (a index) substitute(name string, v index) index {
	sum := index{}
	for term, c := range a {
		product := constantIndex(1)
		for _, f := range factors(term) {
			if f == name {
				product = product.times(v)
			} else {
				product = product.times(index{f: 1})
			}
		}
		sum = sum.plus(product, c)
	}
	return sum
}

// terms returns a's terms in a fixed order, the constant last.
func (a index) terms() []string {
	terms := slices.Sorted(maps.Keys(a))
	slices.Reverse(terms)
	return terms
}

// String returns a as a Go expression.
func (a index) String() string {
	var parts []string
	for _, term := range a.terms() {
		switch c := a[term]; {
		case term == "":
			parts = append(parts, strconv.Itoa(c))
		case c == 1:
			parts = append(parts, term)
		default:
			parts = append(parts, strconv.Itoa(c)+"*"+term)
		}
	}
	if len(parts) == 0 {
		return "0"
	}
	return strings.ReplaceAll(strings.Join(parts, "+"), "+-", "-")
}
