package importer

import (
	"cmp"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// synonyms are other words for a field's values.
var synonyms = map[string]map[string]string{
	"type":     {"c": "call", "calls": "call", "p": "put", "puts": "put", "ce": "call", "pe": "put"},
	"exercise": {"e": "european", "eu": "european", "euro": "european", "a": "american", "am": "american", "amer": "american", "b": "bermudan"},
	"barrier_type": {
		"down-and-out": "down-out", "down-and-in": "down-in", "up-and-out": "up-out", "up-and-in": "up-in",
		"do": "down-out", "di": "down-in", "uo": "up-out", "ui": "up-in",
		"double-knock-out": "double-out", "double-knock-in": "double-in", "dko": "double-out", "dki": "double-in",
	},
	"payoff": {
		"fixed-lookback": "lookback-fixed", "floating-lookback": "lookback-floating",
		"arithmetic-asian": "asian-arithmetic", "geometric-asian": "asian-geometric",
		"cash-or-nothing": "cash-digital", "asset-or-nothing": "asset-digital",
	},
	"settles_on": {"am": "open", "pm": "close"},
	"side": {
		"b": "buy", "long": "buy", "l": "buy", "bought": "buy", "bot": "buy", "bto": "buy", "btc": "buy",
		"s": "sell", "short": "sell", "sold": "sell", "sld": "sell", "sto": "sell", "stc": "sell",
	},
}

// telltales are the values that would overturn a field's default, had their column been recognised.
var telltales = map[string][]string{
	"type":     {"put", "puts", "p"},
	"exercise": {"american", "bermudan"},
	"side":     {"sell", "sold", "short", "s", "sld", "sto", "stc", "sell to open", "sell to close", "sell short"},
	"payoff": {
		"asian", "lookback", "digital", "binary", "asian-arithmetic", "asian-geometric",
		"lookback-fixed", "lookback-floating", "cash-digital", "asset-digital", "one-touch", "no-touch", "one touch", "no touch",
	},
}

// word reads a keyword. One that is unknown comes through, for validation to refuse.
func word[T ~string](r *table.Record, field string) T {
	text := r.Word(field)
	return T(cmp.Or(synonyms[field][text], text))
}
