package broker

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// This file reads the cash balance of a thinkorswim statement, whose rows say what they are only in words.

var (
	tosFill    = regexp.MustCompile(`\b(BOT|SOLD) ([-+]?[\d,.]+) (.+?)(?: @(-?[\d,]*\.?\d+)| UPON\b)`)
	tosRemoval = regexp.MustCompile(`(?i)due to (expiration|assignment|exercise)`)
	tosSplit   = regexp.MustCompile(`(?i)\bSPLIT\b.* (-?[\d,.]+) (\S+)$`)
	tosSweep   = regexp.MustCompile(`(?i)MONEY MARKET|CASH ALTERNATIVES|MMDA|SWEEP|INTEREST`)
)

func (b *tos) readCash(r row, e *entry) {
	kind, text := r.Code("right"), r.Text("description")
	gross, fees := r.Amount("gross_amount"), 0-r.Amount("fees")-r.Amount("commission")
	moves := kind == "TRD" || kind == "EXP" || kind == "RAD" && !tosSweep.MatchString(text) || tosFill.MatchString(text) || tosRemoval.MatchString(text)
	if kind == "BAL" {
		return
	} else if !moves {
		e.skip(ofCash)
		return
	}
	r.when(e)
	e.fees, e.rootless = &fees, true
	if m := tosFill.FindStringSubmatch(text); m != nil {
		if e.kind, e.quantity, e.net = fill, math.Abs(number(m[2])), new(gross-fees); m[1] == "SOLD" {
			e.quantity = -e.quantity
		}
		if m[4] != "" {
			e.price = new(number(m[4]))
		}
		if r.contract(e, m[3]); moneyFund.MatchString(m[3]) {
			e.skip(ofCash)
		} else if kind != "EXP" && kind != "RAD" {
			b.payments = append(b.payments, tosPayment{e, strings.FieldsFunc(m[3], func(r rune) bool { return r == ' ' || r == '/' })})
		}
	} else if m := tosRemoval.FindStringSubmatch(text); m != nil {
		readRemoval(e, text, actionOf(m[1], ameritradeActions))
	} else if m := tosSplit.FindStringSubmatch(text); m != nil {
		e.kind, e.quantity, e.Instrument, e.Symbol = splitLeg, number(m[1]), domain.Stock, m[2]
		if _, isOption, _ := listed.Parse(m[2]); isOption {
			e.skip(ownAdjusted)
		}
	} else {
		unknown(e, text)
	}
}

// readRemoval finds the quantity and the option with which a description ends.
func readRemoval(e *entry, text string, a action) {
	const longest = 10 // words
	words := strings.Fields(text)
	for i := max(len(words)-longest, 1); i < len(words); i++ {
		o, isOption, err := listed.Parse(strings.Join(words[i:], " "))
		if quantity := number(words[i-1]); isOption && err == nil && quantity != 0 {
			e.kind, e.Instrument, e.Option, e.rootless = a.kind, domain.Option, o, i < len(words)-1
			e.quantity = math.Copysign(quantity, cmp.Or(a.sign, quantity))
			return
		}
	}
	e.refuse("description", "the option in %s cannot be made out", table.Quote(text))
}

// number reads one within a description, which always has a decimal point, or returns 0.
func number(text string) float64 {
	x, err := strconv.ParseFloat(strings.ReplaceAll(text, ",", ""), 64)
	if err != nil || !(math.Abs(x) <= domain.MaxAmount) {
		return 0
	}
	return x
}

// finish moves the fees of each payment to its order, and shares them among the legs by quantity. A payment that has no
// order stands for the fill itself.
func (b *tos) finish([]*entry) {
	for i := 0; i < len(b.filled) && len(b.orders)+len(b.payments) == 0; i++ {
		b.filled[i].refuse("price", "the order was filled, but only its limit is here; export the statement with its Account Trade History")
	}
	type key struct {
		day    domain.Date
		symbol string
	}
	byDay := map[key][]*tosOrder{}
	slices.SortStableFunc(b.orders, func(x, y *tosOrder) int { return cmp.Compare(x.legs[0].time.Instant, y.legs[0].time.Instant) })
	for _, o := range b.orders {
		first, _, _ := strings.Cut(o.symbol, "/")
		k := key{o.legs[0].day, first}
		byDay[k] = append(byDay[k], o)
	}
	for _, p := range b.payments {
		var order *tosOrder
		for i := 0; i < len(p.words) && order == nil; i++ {
			order = p.nearest(byDay[key{p.day, p.words[i]}])
		}
		if order != nil {
			order.fees, p.kind, p.fault = order.fees+*p.fees, aside, nil
		} else if p.fault != nil {
			p.fault = nil
			p.refuse("description", "it is not in the statement's Account Trade History, and its description does not give the price of each leg")
		}
	}
	for _, o := range b.orders {
		o.shareFees()
	}
}

// nearest returns the order that is closest in time, of those around it whose first leg the payment names.
func (p tosPayment) nearest(orders []*tosOrder) (best *tosOrder) {
	const around = 50
	apart := func(o *tosOrder) domain.Instant {
		return max(o.legs[0].time.Instant-p.time.Instant, p.time.Instant-o.legs[0].time.Instant)
	}
	i, _ := slices.BinarySearchFunc(orders, p.time.Instant, func(o *tosOrder, t domain.Instant) int { return cmp.Compare(o.legs[0].time.Instant, t) })
	for _, o := range orders[max(i-around, 0):min(i+around, len(orders))] {
		leg := o.legs[0]
		fits := leg.Instrument != domain.Option || slices.ContainsFunc(p.words, func(word string) bool { return number(word) == leg.Strike })
		if len(o.legs) == 1 && p.fault == nil {
			fits = leg.quantity*p.quantity > 0 && leg.Type == p.Type && leg.Strike == p.Strike
		}
		// Of two orders in one second, the second payment goes to the one that has had none.
		if fits && (best == nil || cmp.Or(cmp.Compare(apart(o), apart(best)), cmp.Compare(o.fees, best.fees)) < 0) {
			best = o
		}
	}
	return best
}

func (o *tosOrder) shareFees() {
	const sharesPerContract = 100
	weight := func(e *entry) float64 {
		if e.Instrument == domain.Stock {
			return math.Abs(e.quantity) / sharesPerContract
		}
		return math.Abs(e.quantity)
	}
	left, total := o.fees, 0.0
	for _, leg := range o.legs {
		total += weight(leg)
	}
	for _, leg := range o.legs[1:] {
		leg.fees = new(math.Trunc(100*o.fees*weight(leg)/cmp.Or(total, 1)+1e-6) / 100)
		left -= *leg.fees
	}
	o.legs[0].fees = &left
}
