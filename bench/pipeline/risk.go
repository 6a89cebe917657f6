package main

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/jobs"
	"github.com/tickmark/tickmark/internal/numerics/american"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// risk measures scenarios: on Europeans and on a listed chain in this process, and as a job on one pricer and on two.
func (r *rig) risk() {
	s := must(store.Open(r.ctx, r.db.Config().ConnString()))
	defer s.Close()
	load := func(book string) *risk.Portfolio {
		return &risk.Portfolio{Runs: must(reader.New(s, report.Scope{AllBooks: true}).Holdings(r.ctx, reader.Filter{Book: book}))}
	}
	r.book(r.Positions, mix{})
	r.scenariosOnEuropeans(load(""))
	r.bookChain()
	chain := load("chain")
	r.scenariosOnChain(chain)
	r.scenariosOnReplicas(chain)
}

// dailyMoves returns moves such as history has: of the spot by 1.2% a day with fat tails, and of the vols against it.
func dailyMoves(n int, withVol bool) *risk.Stress {
	random, s := rand.New(rand.NewPCG(3, 4)), &risk.Stress{}
	for range n {
		shift := risk.Shift{Spot: 0.012 * random.NormFloat64() * math.Sqrt(random.ExpFloat64())}
		if withVol {
			shift.VolScale = math.Expm1(-4*shift.Spot + 0.03*random.NormFloat64())
		}
		s.Scenarios = append(s.Scenarios, risk.Scenario{Shift: shift})
	}
	return s
}

// median times some work three times.
func median(work func()) time.Duration {
	var times [3]time.Duration
	for i := range times {
		began := time.Now()
		work()
		times[i] = time.Since(began)
	}
	slices.Sort(times[:])
	return times[1]
}

func (r *rig) stress(p *risk.Portfolio, s *risk.Stress, by risk.Grouping) []risk.Stressed {
	stressed := must(risk.Evaluator(risk.InProcess).Stress(r.ctx, p, s, by))
	for _, u := range stressed {
		for _, f := range u.Failures {
			check(fmt.Errorf("%s failed: %s", f.Trade, f.Reason.Message))
		}
	}
	return stressed
}

func (r *rig) scenariosOnEuropeans(p *risk.Portfolio) {
	const scenarios, inCache = 500, 2000
	column := func(x float64) []float64 { return slices.Repeat([]float64{x}, inCache) }
	in := european.Inputs{Spot: column(100), Strike: column(0), Years: column(1), Vol: column(0.3), Rate: column(0.04), Yield: column(0.015), Sign: column(1)}
	out := european.Outputs{Price: column(0), Delta: column(0), Gamma: column(0), Vega: column(0), Theta: column(0), Rho: column(0)}
	for i := range in.Strike {
		in.Strike[i] = float64(80 + i%41)
	}
	bare := median(func() {
		for range scenarios * r.Positions / inCache {
			european.PriceAll(&in, &out)
		}
	})
	moves := dailyMoves(scenarios, true)
	row("500 scenarios of spot and vol on the Europeans, loaded; the bare array kernel", millis(median(func() { r.stress(p, moves, risk.Together) })), millis(bare), "≤ 5")
}

// bookChain imports the given chain, or makes up one of Americans on a share with dividends.
func (r *rig) bookChain() {
	if r.Chain != "" {
		job := importer.Job{Path: r.Chain, Bus: r.bus, Source: source, Refused: func(importer.Refusal) {}}
		job.Options.Note = func(string) {}
		must(job.Chain(r.ctx))
		return
	}
	r.send(input("market"), fmt.Appendf(nil, `{"underlying":"LISTED","time":"%sT09:00:00Z","vol":0.2,"currency":"USD",
		"rate_curve":[{"years":0.25,"rate":0.043},{"years":2,"rate":0.038}],
		"dividends":[{"ex_date":"2026-03-20","amount":1.7},{"ex_date":"2026-06-19","amount":1.7},{"ex_date":"2026-09-18","amount":1.8}]}`, day))
	r.send(input("tick"), fmt.Appendf(nil, `{"underlying":"LISTED","time":"%sT09:00:00Z","price":590}`, day))
	trades := make([]string, 2500)
	for i := range trades {
		trades[i] = fmt.Sprintf(`{"id":"L%d","book":"chain","underlying":"LISTED","exercise":"american","quantity":1,"type":%q,"strike":%d,"expiry":%q}`,
			i, []string{"call", "put"}[i%2], 465+5*(i/2%50), r.clock.AddDate(0, 0, 4+10*(i/100)).Format(time.DateOnly))
	}
	r.send(input("trade"), []byte("["+strings.Join(trades, ",")+"]"))
	r.drain(true)
}

func (r *rig) scenariosOnChain(p *risk.Portfolio) {
	run, moves := p.Runs[0], dailyMoves(250, false)
	cold := func(work func()) quantity {
		return millis(median(func() {
			american.ClearCache()
			patch.Clear()
			work()
		}))
	}
	row(fmt.Sprintf("250 scenarios of spot on a chain of %s positions, cold; one cold valuation of it", grouped(float64(len(run.Holdings)))),
		cold(func() { r.stress(p, moves, risk.Together) }), cold(func() { must(valuation.Value(r.ctx, &run.Snapshot, run.Holdings)) }), "≤ 10")

	// The truth is each price solved by itself at the end of day's tolerance, which is ten times as tight.
	const every = 25
	groups, exact, within, checked := r.stress(p, moves, risk.ByTrade)[0].Groups, run.Snapshot, 0, 0
	exact.Purpose = valuation.EndOfDay
	for k := 0; k < len(moves.Scenarios); k += every {
		for i, v := range must(valuation.NewValuer(&exact).Moved(valuation.Move{Spot: moves.Scenarios[k].Spot}).Value(r.ctx, run.Holdings, nil)) {
			t, o := run.Holdings[i].Trade, groups[i].Outcomes[k]
			if checked++; math.Abs(o.Value-t.Scale(v.Price)) <= o.ErrorEstimate+math.Abs(t.Scale(v.ErrorEstimate+1e-12*run.Spot.Price)) {
				within++
			}
		}
	}
	row("Of those prices, in every 25th scenario: within their estimates of a tighter solve; all", quantity{float64(within), ""}, quantity{float64(checked), ""}, "1")
}

// scenariosOnReplicas sizes a job on the one underlying to take about the window on one core.
func (r *rig) scenariosOnReplicas(p *risk.Portfolio) {
	const sample = 4
	each := median(func() { r.stress(p, dailyMoves(sample, true), risk.Together) }) / sample
	request := analysis.ScenariosRequest{Subject: analysis.Subject{Book: "chain"}, Scenarios: dailyMoves(min(max(int(r.Window/each/2), sample), analysis.MaxScenarios), true).Scenarios}
	work := func() (time.Duration, []byte) {
		job, began := &report.Submission{Kind: report.ScenariosJob, Request: must(json.Marshal(request))}, time.Now()
		check(jobs.Submit(r.ctx, r.bus, job))
		var result []byte
		r.await("the job", func() (done bool) {
			r.sleep(40 * time.Millisecond)
			check(r.db.QueryRow(r.ctx, `SELECT finished_at IS NOT NULL, result FROM core.jobs WHERE id = $1`, job.ID).Scan(&done, &result))
			return done
		})
		return time.Since(began), result
	}
	r.env = append(r.env, "GOMAXPROCS=1")
	r.restartPricer()
	settled := func(owners int) {
		r.await("the partitions to be shared out", func() bool {
			return r.count(`SELECT count(*) FROM core.leases WHERE role = 'pricer' AND owner IS NULL`) == 0 &&
				r.count(`SELECT count(*) FROM (SELECT FROM core.leases WHERE role = 'pricer' GROUP BY owner HAVING count(*) >= 8) o`) == owners
		})
		r.sleep(2 * time.Second) // for their books to be loaded
	}
	settled(1)
	one, alone := work()
	defer r.start("pricer").stop()
	settled(2)
	two, shared := work()
	if alone == nil || !bytes.Equal(alone, shared) {
		check(errors.New("the job failed, or its answers differ"))
	}
	row(fmt.Sprintf("A job of %d scenarios of spot and vol on that chain: on one one-core pricer; on two", len(request.Scenarios)), millis(one), millis(two), "≥ 1.7")
}
