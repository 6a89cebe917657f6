package dashboard_test

import (
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

func checkKeyboard(d *desk, p *tab) {
	p.settle()
	p.press(kb.Tab)
	p.focused(".skip")
	p.press(kb.Enter)
	p.focused("main")
	for _, c := range [][2]string{{"e", "End of day"}, {"x", "Rejections"}, {"l", "Pipeline"}, {"r", "Runs"}, {"s", "Scenarios"}, {"p", "Positions"}, {"b", "Books"}} {
		p.press("g" + c[0])
		p.shows("h1, nav [aria-current]", c[1], c[1])
		p.focused("main")
	}
	p.shows(".connection", "Live") // the p of "g p" did not pause

	p.press("?")
	p.until(`document.querySelector('dialog').open`)
	p.press(kb.Enter)
	p.until(`!document.querySelector('dialog').open`)

	p.press("/")
	p.focused("[name=search]")
	p.fill("search", "pt") // in a field these are letters, not shortcuts
	p.until(`document.activeElement.value === 'pt' && !document.querySelector('.connection.paused')`)

	p.visit("positions?book=alpha")
	p.focus("[data-sort=quantity]")
	p.press(kb.Enter)
	p.shows(tradeIDs, "knock", "call", "bolt", "euro")
	p.focused("[data-sort=quantity]")
	p.focus(row("#listing", "knock") + " [data-field=value]")
	p.press(kb.ArrowDown + kb.ArrowRight)
	p.focused(row("#listing", "call") + " [data-field=price]")
	p.press(kb.Enter)
	p.shows("#positions a.name", "call")
	p.focus("[name=replay]")
	p.press(kb.Enter)
	p.shows("#replay strong", "Identical.")

	for _, page := range d.pages("knock", "alpha") {
		p.visit(page)
		p.until(`[...document.querySelectorAll('a, button, input, select, tm-plot')].every((e) => e.textContent || e.ariaLabel || e.labels?.length)`)
	}
}

func checkNarrowWindow(d *desk, p *tab) {
	p.do(chromedp.EmulateViewport(360, 740))
	for _, page := range d.pages("knock", "alpha") {
		p.visit(page)
		p.until(`document.documentElement.scrollWidth <= innerWidth`)
		p.until(`[...document.querySelectorAll('nav a, main button, select, tm-plot svg, .tile .figure, .stats .figure, .heat td')]
			.every((e) => e.closest('table:not(.heat)') || e.getBoundingClientRect().right <= innerWidth)`)
	}
	p.visit("positions?book=alpha")
	p.until(`document.querySelector('#listing [data-field=value]').getBoundingClientRect().right <= innerWidth`)
}

// legible is true if every text has the contrast of WCAG's level AA against the colours behind it.
const legible = `(() => {
	const pen = new OffscreenCanvas(1, 1).getContext('2d', {willReadFrequently: true});
	const luminance = (colours) => {
		for (pen.fillStyle of colours) pen.fillRect(0, 0, 1, 1);
		const [r, g, b] = [...pen.getImageData(0, 0, 1, 1).data].map((c) => (c <= 10 ? c / 3294 : ((c / 255 + 0.055) / 1.055) ** 2.4));
		return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
	};
	const behind = (e) => (e ? [...behind(e.parentElement), getComputedStyle(e).backgroundColor] : []);
	for (const e of document.querySelectorAll('#app *')) {
		if (!e.checkVisibility() || ![...e.childNodes].some((node) => node.data?.trim())) continue;
		const [ground, ink] = [luminance(behind(e)), luminance([getComputedStyle(e).color])];
		if (Math.max(ground / ink, ink / ground) < 4.5) throw new Error('too faint: ' + e.textContent);
	}
	return true;
})()`

func checkThemes(_ *desk, p *tab) {
	const dark = `parseInt(getComputedStyle(document.documentElement).backgroundColor.slice('rgb('.length)) < 128`
	for _, c := range [][2]string{{"dark", dark}, {"light", "!(" + dark + ")"}} {
		p.prefer(c[0])
		p.until(c[1])
		for _, page := range []string{"books", "book?id=beta", "positions?book=beta", "scenarios?book=alpha", "eod?book=beta"} {
			p.visit(page)
			p.until(legible)
		}
	}
	p.press("t")
	p.until(dark)
	p.do(chromedp.Reload())
	p.settle()
	p.until(dark)
}

func checkFormats(_ *desk, p *tab) {
	for call, want := range map[string]string{
		"amount(-1234567.891)": "−1,234,567.89", "amount(-0.001)": "0.00", "change(12)": "+12.00", "change(-0.001)": "0.00",
		"level(86.845)": "86.845", "level(5200)": "5,200.00", "level((1.1 + 1.2) / 2)": "1.15", "level(0.00001234)": "0.00001234",
		"price(0.00004)": "4.0e−5", "price(0)": "0.0000", "plain(0.125)": "0.125", "compact(1250000)": "1.25M",
		"duration(0)": "0 s", "duration(0.0123)": "12.3 ms", "duration(5400)": "1.5 h",
		"when('2026-03-04')": "2026-03-04", "when('2026-03-04T00:30:00.123456+01:00')": "2026-03-03 23:30:00",
	} {
		if got, err := evaluate[string](p, "import('./js/format.js').then((format) => format."+call+")"); got != want {
			p.t.Errorf("%s = %q, %v; want %q", call, got, err, want)
		}
	}
}
