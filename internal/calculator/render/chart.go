package render

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/calculator"
)

// The chart is a set of small panels, one for each method, on shared logarithmic scales: a dozen lines in one
// frame could not be told apart.
const (
	panelColumns            = 4
	panelWidth, panelHeight = 200.0, 150.0
	gapX, gapY              = 24.0, 66.0
	marginLeft, marginTop   = 64.0, 104.0
)

const chartStyle = `<style>
text{font:12px system-ui,sans-serif;fill:#57606a}.name,.title{fill:#1f2328;font-weight:600}.title{font-size:17px}
.paper{fill:#fff}.rule{stroke:#e4e7eb}.other{stroke:#d0d7de;fill:none}.own{stroke:#0b62c4;stroke-width:2;fill:none}circle{fill:#0b62c4}
@media(prefers-color-scheme:dark){text{fill:#9198a1}.name,.title{fill:#f0f6fc}.paper{fill:#0d1117}.rule{stroke:#21262d}
.other{stroke:#3d444d}.own{stroke:#58a6ff}circle{fill:#58a6ff}}
</style>`

// curve is a method's errors against its sizes, both as logarithms to base 10.
type curve struct {
	method string
	rungs  []calculator.Rung
	x, y   []float64
}

// span is a range of whole decades.
type span struct{ low, high float64 }

func (s span) with(values []float64) span {
	return span{min(s.low, math.Floor(slices.Min(values))), max(s.high, math.Floor(slices.Max(values))+1)}
}

func (s span) share(v float64) float64 { return (v - s.low) / (s.high - s.low) }

type chart struct {
	strings.Builder
	curves []curve
	x, y   span
}

// Chart draws each method's error against its size, as SVG.
func Chart(c *calculator.Comparison) (string, error) {
	empty := span{math.Inf(1), math.Inf(-1)}
	ch := &chart{x: empty, y: empty}
	for _, m := range c.Methods {
		line := curve{method: string(m.Method)}
		for _, r := range m.Convergence {
			if r.Error != 0 {
				line.rungs, line.x, line.y = append(line.rungs, r), append(line.x, math.Log10(float64(r.Size))), append(line.y, math.Log10(math.Abs(r.Error)))
			}
		}
		if len(line.rungs) > 0 {
			ch.curves, ch.x, ch.y = append(ch.curves, line), ch.x.with(line.x), ch.y.with(line.y)
		}
	}
	if len(ch.curves) == 0 {
		return "", errors.New("there is nothing to chart: no method with sizes has an error on this contract")
	}
	rows := float64((len(ch.curves) + panelColumns - 1) / panelColumns)
	width, height := marginLeft+panelColumns*(panelWidth+gapX), marginTop+rows*(panelHeight+gapY)-gapY+40
	ch.printf(`<svg xmlns="http://www.w3.org/2000/svg" width="%[1]g" height="%[2]g" viewBox="0 0 %[1]g %[2]g" role="img">`, width, height)
	ch.printf(`<title>Error against size, by method</title>%s<rect class="paper" width="100%%" height="100%%"/>`, chartStyle)
	ch.printf(`<text class="title" x="16" y="30">Error against size, by method</text>`)
	ch.printf(`<text x="16" y="52">Distance from %.10g (%s), against a tree's steps, a grid's points or a simulation's paths. Grey: the other methods.</text>`,
		*c.Reference.Price, c.Reference.Method)
	for i := range ch.curves {
		ch.panel(i)
	}
	ch.printf(`</svg>`)
	return ch.String(), nil
}

func (ch *chart) printf(format string, args ...any) { fmt.Fprintf(ch, format+"\n", args...) }

func (ch *chart) place(x, y float64) (px, py float64) {
	return panelWidth * ch.x.share(x), panelHeight * (1 - ch.y.share(y))
}

func (ch *chart) panel(i int) {
	own := &ch.curves[i]
	ch.printf(`<g transform="translate(%g,%g)">`, marginLeft+float64(i%panelColumns)*(panelWidth+gapX), marginTop+float64(i/panelColumns)*(panelHeight+gapY))
	ch.printf(`<text class="name" y="-12">%s</text>`, own.method)
	if len(own.x) > 1 {
		ch.printf(`<text x="%g" y="14" text-anchor="end">order %.1f</text>`, panelWidth-4, -slope(own.x, own.y))
	}
	ch.axes(i%panelColumns == 0)
	for j := range ch.curves {
		ch.line("other", &ch.curves[j])
	}
	ch.line("own", own)
	for j, r := range own.rungs {
		x, y := ch.place(own.x[j], own.y[j])
		ch.printf(`<circle cx="%.1f" cy="%.1f" r="3"><title>%s: error %.2e</title></circle>`, x, y, describe(r.Sizes), r.Error)
	}
	ch.printf(`</g>`)
}

func (ch *chart) axes(labelErrors bool) {
	for decade := ch.x.low; decade <= ch.x.high; decade++ {
		x, _ := ch.place(decade, 0)
		ch.printf(`<path class="rule" d="M%.1f 0V%g"/>`, x, panelHeight)
		if decade < ch.x.high {
			size := "1" + strings.Repeat("0", int(decade)%3) + []string{"", "k", "M", "G"}[int(decade)/3]
			ch.printf(`<text x="%.1f" y="%g" text-anchor="middle">%s</text>`, x, panelHeight+16, size)
		}
	}
	const mostLabels = 8
	for decade := ch.y.high; decade >= ch.y.low; decade -= math.Ceil((ch.y.high - ch.y.low) / mostLabels) {
		_, y := ch.place(0, decade)
		ch.printf(`<path class="rule" d="M0 %.1fH%g"/>`, y, panelWidth)
		if labelErrors {
			ch.printf(`<text x="-8" y="%.1f" text-anchor="end">1e%.0f</text>`, y+4, decade+0)
		}
	}
}

func (ch *chart) line(class string, c *curve) {
	var points []string
	for i := range c.x {
		x, y := ch.place(c.x[i], c.y[i])
		points = append(points, fmt.Sprintf("%.1f,%.1f", x, y))
	}
	ch.printf(`<polyline class="%s" points="%s"/>`, class, strings.Join(points, " "))
}

// slope is that of the least-squares line, which is steadier than any one step of a method that oscillates.
func slope(x, y []float64) float64 {
	var n, sx, sy, sxx, sxy float64
	for i := range x {
		n, sx, sy, sxx, sxy = n+1, sx+x[i], sy+y[i], sxx+x[i]*x[i], sxy+x[i]*y[i]
	}
	return (n*sxy - sx*sy) / (n*sxx - sx*sx)
}
