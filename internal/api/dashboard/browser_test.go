package dashboard_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/testenv"
)

func findBrowser() (string, error) {
	if path := os.Getenv("TICKMARK_BROWSER"); path != "" {
		return path, nil
	}
	for _, name := range []string{
		"chromium", "chromium-browser", "google-chrome", "google-chrome-stable",
		"/Applications/Google Chrome.app/Contents/MacOS/Google Chrome", "/Applications/Chromium.app/Contents/MacOS/Chromium",
	} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("these tests need Chromium or Chrome: install one, or name it in TICKMARK_BROWSER")
}

var closeBrowser = func() {}

// browser is started by the first test that needs it, and is shared.
var browser = sync.OnceValues(func() (context.Context, error) {
	path, err := findBrowser()
	if err != nil {
		return nil, err
	}
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(path), chromedp.Headless, chromedp.WSURLReadTimeout(testenv.Patience)}
	for _, flag := range []string{
		"disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync",
		"disable-dev-shm-usage", "use-mock-keychain",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	options = append(options, chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // as root, it does not start otherwise
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, cancel := chromedp.NewContext(allocator)
	closeBrowser = func() {
		cancel()
		release()
	}
	return ctx, chromedp.Do(ctx)
})

func TestMain(m *testing.M) {
	m.Run()
	closeBrowser()
}

// tab is a window with storage of its own. Its checks wait until they hold. Anything that the page writes to the
// console, an uncaught error or a breach of its policy included, fails the test.
type tab struct {
	t    *testing.T
	ctx  context.Context
	site string

	mu       sync.Mutex
	console  []string
	expected []string
}

func openTab(t *testing.T, site, page string) *tab {
	t.Helper()
	root, err := browser()
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := chromedp.NewContext(root, chromedp.WithNewBrowserContext())
	p := &tab{t: t, ctx: ctx, site: site}
	messages := chromedp.Console(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for message, err := range messages {
			if err == nil && message.Type != chromedp.ConsoleDebug {
				p.mu.Lock()
				p.console = append(p.console, message.Text+" "+message.URL)
				p.mu.Unlock()
			}
		}
	})
	t.Cleanup(func() {
		if t.Failed() {
			text, _ := evaluate[string](p, `location.hash + '\n' + document.body.innerText`)
			t.Logf("the page was %s", text)
		}
		cancel()
		reading.Wait()
		for _, line := range p.console {
			if !slices.ContainsFunc(p.expected, func(part string) bool { return strings.Contains(line, part) }) {
				t.Errorf("console: %s", line)
			}
		}
	})
	p.do(chromedp.EmulateViewport(1440, 900), chromedp.Navigate(site+"/#/"+page))
	return p
}

// expectStatus lets the browser log the calls that end with a status.
func (p *tab) expectStatus(status int) {
	p.expected = append(p.expected, fmt.Sprintf("status of %d", status))
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.ctx, testenv.Patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

// evaluate runs a script in which each %s is an argument, as a JavaScript literal.
func evaluate[T any](p *tab, script string, args ...string) (T, error) {
	for _, arg := range args {
		literal, _ := json.Marshal(arg)
		before, after, _ := strings.Cut(script, "%s")
		script = before + strings.ReplaceAll(string(literal), "%", `\x25`) + after
	}
	ctx, cancel := context.WithTimeout(p.ctx, testenv.Patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

// until waits for a script to be true, and not to throw.
func (p *tab) until(script string, args ...string) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if holds, err := evaluate[bool](p, script, args...); !holds {
			return errors.Join(fmt.Errorf("not true: %s with %q", script, args), err)
		}
		return nil
	})
}

// visit goes to a page, and waits until all of it has loaded.
func (p *tab) visit(page string) {
	p.t.Helper()
	p.until(`new Promise((done) => {
		const before = location.href;
		location.hash = '#/' + %s;
		if (location.href === before) done(true);
		else addEventListener('hashchange', () => setTimeout(done, 0, true), {once: true});
	})`, page)
	p.settle()
}

func (p *tab) settle() {
	p.t.Helper()
	p.until(`Boolean(document.querySelector('h1')) && !document.querySelector('[aria-busy=true]')`)
}

// check waits until the texts of the elements that match a selector pass a test.
func (p *tab) check(selector, want string, holds func(texts []string) bool) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		texts, err := evaluate[[]string](p, `[...document.querySelectorAll(%s)].map((e) => (e.innerText ?? e.textContent).trim())`, selector)
		if err == nil && !holds(texts) {
			err = fmt.Errorf("%s shows %q, want %s", selector, texts, want)
		}
		return err
	})
}

// shows waits until the matching elements have exactly these texts. With none, nothing may match.
func (p *tab) shows(selector string, want ...string) {
	p.t.Helper()
	p.check(selector, fmt.Sprintf("%q", want), func(texts []string) bool { return slices.Equal(texts, want) })
}

func (p *tab) mentions(selector, part string) {
	p.t.Helper()
	p.check(selector, "a mention of "+part, func(texts []string) bool { return strings.Contains(strings.Join(texts, "\n"), part) })
}

// showsNumber waits until one element shows a number, rounded to some decimals.
func (p *tab) showsNumber(selector string, want float64, decimals int) {
	p.t.Helper()
	p.check(selector, fmt.Sprint(want), func(texts []string) bool {
		got, err := strconv.ParseFloat(strings.NewReplacer(",", "", "−", "-", "%", "", "*", "").Replace(strings.Join(texts, " ")), 64)
		return err == nil && math.Abs(got-want) <= 0.500001*math.Pow10(-decimals)
	})
}

// showsAmounts is showsNumber for the fields within an element.
func (p *tab) showsAmounts(within string, fields map[string]float64) {
	p.t.Helper()
	for field, want := range fields {
		p.showsNumber(fmt.Sprintf("%s [data-field=%s]", within, field), want, 2)
	}
}

func (p *tab) click(selector string) {
	p.t.Helper()
	p.until(`document.querySelector(%s).click(), true`, selector)
}

func (p *tab) focus(selector string) {
	p.t.Helper()
	p.until(`document.querySelector(%s).focus(), true`, selector)
	p.focused(selector)
}

func (p *tab) focused(selector string) {
	p.t.Helper()
	p.until(`document.activeElement.matches(%s)`, selector)
}

func (p *tab) press(keys string) {
	p.t.Helper()
	p.do(chromedp.KeyEvent(keys))
}

// fill types over the text of a field.
func (p *tab) fill(name, text string) {
	p.t.Helper()
	p.focus("input[name=" + name + "]")
	p.until(`document.activeElement.select(), true`)
	p.press("\b" + text)
}

func (p *tab) choose(name, value string) {
	p.t.Helper()
	p.until(`((select, value) => (select.value = value, select.value === value && select.dispatchEvent(new Event('change'))))(document.querySelector(%s), %s)`,
		"select[name="+name+"]", value)
}

func (p *tab) prefer(scheme string) {
	p.t.Helper()
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	if _, err := chromedp.Call(p.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
		p.t.Fatal(err)
	}
}

// onlyEventsRefresh turns the page's polling off, so that nothing but the event stream can bring a change.
func (p *tab) onlyEventsRefresh() {
	p.t.Helper()
	p.until(`import('./js/scope.js').then(({LIVE, RELAXED}) => (LIVE.every = RELAXED.every = Infinity, true))`)
	p.shows(".connection", "Live")
}

func row(card, key string) string { return fmt.Sprintf("%s [data-key=%q]", card, key) }
