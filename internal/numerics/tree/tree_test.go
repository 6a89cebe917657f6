package tree_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/tree"
)

const S, K, T, σ, r, q = 100.0, 104.0, 0.75, 0.3, 0.06, 0.02

func put(method option.Method, steps int) option.Request {
	return option.Request{
		Contract: option.Contract{Type: option.Put, Exercise: option.European, Payoff: option.Vanilla, Strike: K, Years: T},
		Market:   option.Market{Spot: S, Vol: σ, Rate: option.Flat(r), Yield: option.Flat(q)},
		Settings: option.Settings{Method: method, Tolerance: 0.01, Sizes: option.Sizes{Steps: steps}},
		NoGreeks: true,
	}
}

// move is a branch of a step: the factor on the price, and its probability.
type move struct{ factor, p float64 }

// definition returns a method's branches as they are printed, lowest first.
func definition(method option.Method, δ float64) []move {
	b := r - q
	binomial := func(u, δ float64) []move {
		p := (math.Exp(b*δ) - 1/u) / (u - 1/u)
		return []move{{1 / u, 1 - p}, {u, p}}
	}
	switch method {
	case option.BinomialJR:
		drift := (b - σ*σ/2) * δ
		return []move{{math.Exp(drift - σ*math.Sqrt(δ)), 0.5}, {math.Exp(drift + σ*math.Sqrt(δ)), 0.5}}
	case option.BinomialMoment:
		A := (math.Exp(-b*δ) + math.Exp((b+σ*σ)*δ)) / 2
		return binomial(A+math.Sqrt(A*A-1), δ)
	case option.TrinomialHaug:
		u, p := math.Exp(σ*math.Sqrt(2*δ)), binomial(math.Exp(σ*math.Sqrt(δ/2)), δ/2)[1].p
		return []move{{1 / u, (1 - p) * (1 - p)}, {1, 2 * p * (1 - p)}, {u, p * p}}
	case option.TrinomialHull:
		u, tilt := math.Exp(σ*math.Sqrt(3*δ)), (b-σ*σ/2)*math.Sqrt(δ/12)/σ
		return []move{{1 / u, 1.0/6 - tilt}, {1, 2.0 / 3}, {u, 1.0/6 + tilt}}
	}
	return binomial(math.Exp(σ*math.Sqrt(δ)), δ)
}

// byDefinition rolls back through every node of the tree.
func byDefinition(req option.Request) float64 {
	δ := T / float64(req.Steps)
	moves := definition(req.Method, δ)
	spread := len(moves) - 1
	v := make([]float64, spread*(req.Steps+1)+1)
	for n := req.Steps; n >= 0; n-- {
		price := S * math.Pow(moves[0].factor, float64(n))
		for j := range spread*n + 1 {
			held := 0.0
			for i, m := range moves {
				held += math.Exp(-r*δ) * m.p * v[j+i]
			}
			switch {
			case req.Barrier.Touched(price):
				v[j] = req.Barrier.Rebate
			case n == req.Steps || req.Exercise == option.American:
				v[j] = max(held, req.Pays(price))
			default:
				v[j] = held
			}
			price *= moves[1].factor / moves[0].factor
		}
	}
	return v[0]
}

func TestGivenStepsAreTheTextbookTree(t *testing.T) {
	for _, method := range []option.Method{
		option.BinomialCRR, option.BinomialJR, option.BinomialMoment, option.TrinomialHaug, option.TrinomialHull,
	} {
		for _, steps := range []int{1, 2, 7, 64, 301} {
			for _, barrier := range []option.Barrier{{}, {Type: option.UpOut, Level: 117, Rebate: 2}, {Type: option.DoubleOut, Level: 71, Upper: 123}} {
				for _, exercise := range []option.Exercise{option.European, option.American} {
					req := put(method, steps)
					req.Barrier, req.Exercise = barrier, exercise
					got, err := tree.Price(t.Context(), &req)
					if want := byDefinition(req); err != nil || math.Abs(got.Price-want) > 1e-9 || got.Sizes.Steps != steps {
						t.Errorf("%v: got %+v, %v; want %.12g", req, got, err, want)
					}
				}
			}
		}
	}
}

func TestStepsAreRoundedUpToSuitTheBarrier(t *testing.T) {
	boyleLau := put(option.BinomialBoyleLau, 100)
	boyleLau.Barrier = option.Barrier{Type: option.DownOut, Level: 90}
	monthly := boyleLau
	monthly.Method, monthly.Discrete, monthly.Dates = option.TrinomialStretch, true, option.EvenDates(9, T)
	// σ²T / ln²(S/B) is 6.081, so four layers take 97 steps and five take 152.
	for want, req := range map[int]option.Request{152: boyleLau, 108: monthly} {
		if got, err := tree.Price(t.Context(), &req); err != nil || got.Sizes.Steps != want {
			t.Errorf("%s: got %+v, %v; want %d steps", req.Method, got, err, want)
		}
	}
}

func refusal(t *testing.T, req option.Request, code option.Code) string {
	t.Helper()
	_, err := tree.Price(t.Context(), &req)
	if e, ok := errors.AsType[*option.Error](err); !ok || e.Code != code {
		t.Fatalf("%v: got %v, want %s", req, err, code)
	}
	return err.Error()
}

func TestNegativeProbabilityNamesTheFewestStepsThatWork(t *testing.T) {
	nearBarrier := put(option.TrinomialStretch, 4)
	nearBarrier.Barrier = option.Barrier{Type: option.DownOut, Level: 99}
	reqs := []option.Request{nearBarrier}
	for _, method := range []option.Method{option.BinomialCRR, option.TrinomialHaug, option.TrinomialHull, option.TrinomialStretch} {
		calm := put(method, 4)
		calm.Vol = 0.0037
		reqs = append(reqs, calm)
	}
	for _, req := range reqs {
		_, remedy, _ := strings.Cut(refusal(t, req, option.Unstable), "needs at least")
		if _, err := fmt.Sscan(remedy, &req.Steps); err != nil {
			t.Fatalf("%s: no remedy in %q", req.Method, remedy)
		}
		if _, err := tree.Price(t.Context(), &req); err != nil {
			t.Errorf("%s with the %d steps that it asked for: %v", req.Method, req.Steps, err)
		}
		req.Steps--
		refusal(t, req, option.Unstable)
	}
}

func TestWorkPastALimitIsRefused(t *testing.T) {
	onBarrier := put(option.BinomialBoyleLau, 100)
	onBarrier.Barrier = option.Barrier{Type: option.DownOut, Level: 99.999}
	broad := put(option.BinomialCRR, tree.MaxSteps)
	broad.Vol, broad.Dividends = 0.01, []option.Dividend{{Years: 0.1, Amount: 99.9}}
	calm := put(option.BinomialCRR, 0)
	calm.Vol = 1e-5
	for _, req := range []option.Request{put(option.BinomialCRR, tree.MaxSteps+1), onBarrier, broad, calm} {
		if message := refusal(t, req, option.LimitExceeded); !strings.Contains(message, "; use") {
			t.Errorf("no remedy in %q", message)
		}
	}
}
