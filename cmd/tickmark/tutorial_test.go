package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/testenv"
)

// pageStep is a command of a page's console block, and the lines that the page shows it to print.
type pageStep struct {
	command string
	shown   []string
}

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

func pageSteps(t *testing.T, page string) (steps []pageStep) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../../docs", page))
	testenv.Must(t, err)
	for _, block := range consoleBlock.FindAllStringSubmatch(string(text), -1) {
		for line := range strings.Lines(strings.ReplaceAll(block[1], "\\\n", "")) {
			if command, ok := strings.CutPrefix(line, "$ "); ok {
				steps = append(steps, pageStep{command: strings.TrimSpace(command)})
			} else {
				steps[len(steps)-1].shown = append(steps[len(steps)-1].shown, line)
			}
		}
	}
	if len(steps) == 0 {
		t.Fatalf("%s has no commands", page)
	}
	return steps
}

// check wants the shown lines in the output, in order. The width of spaces does not count, and "…" is any text.
func (s pageStep) check(t *testing.T, output string) {
	t.Helper()
	pattern := "(?ms)"
	for _, line := range s.shown {
		if words := strings.Fields(regexp.QuoteMeta(line)); len(words) > 0 {
			pattern += `^ *` + strings.ReplaceAll(strings.Join(words, " +"), "…", `[^\n]*`) + ` *$.*`
		}
	}
	if !regexp.MustCompile(pattern).MatchString(output) {
		t.Errorf("%s prints\n%s\nbut the page shows\n%s", s.command, output, strings.Join(s.shown, ""))
	}
}

// runPage runs steps in a shell, in a folder that has the examples and nothing else. Each must succeed, unless the page
// shows it to end in an error of tickmark's own.
func runPage(t *testing.T, steps []pageStep, env ...string) {
	t.Helper()
	dir := t.TempDir()
	testenv.Must(t, os.CopyFS(filepath.Join(dir, "examples"), os.DirFS("../../examples")))
	env = append(env, "PATH="+filepath.Dir(testenv.Binary(t, "tickmark"))+string(os.PathListSeparator)+os.Getenv("PATH"))
	for _, step := range steps {
		shell := exec.CommandContext(t.Context(), "sh", "-c", step.command)
		shell.Dir, shell.Env = dir, env
		output, err := shell.CombinedOutput()
		if fails := len(step.shown) > 0 && strings.HasPrefix(step.shown[0], "tickmark: "); fails != (err != nil) {
			t.Fatalf("%s gives %v:\n%s", step.command, err, output)
		}
		step.check(t, string(output))
	}
}

func TestTutorial(t *testing.T) { playTutorial(t, "tutorial.md") }

func TestTutorialOfTheWeek(t *testing.T) { playTutorial(t, "tutorial-week.md") }

func TestRecipes(t *testing.T) {
	t.Setenv("PATH", filepath.Dir(testenv.Python(t))+string(os.PathListSeparator)+os.Getenv("PATH"))
	playTutorial(t, "recipes.md")
}

func playTutorial(t *testing.T, page string) {
	t.Helper()
	steps := pageSteps(t, page)
	upFlags, ok := strings.CutPrefix(steps[0].command, "tickmark up")
	if !ok {
		t.Fatalf("the tutorial starts with %s", steps[0].command)
	}
	cmd := upCommandOn(t, t.TempDir(), strings.Fields(upFlags)...)
	cmd.Dir = "../.."
	u := startUp(t, cmd)
	own := strings.NewReplacer("http://127.0.0.1:8080", u.APIURL)
	for i := range steps {
		steps[i].command = own.Replace(steps[i].command)
		for j, line := range steps[i].shown {
			steps[i].shown[j] = own.Replace(line)
		}
	}
	steps[0].check(t, u.Output())
	runPage(t, steps[1:], "TICKMARK_API_URL="+u.APIURL, "TICKMARK_NATS_URL="+u.Await(t, `TICKMARK_NATS_URL=(\S+)`))
}

func TestThePagesThatNeedNoServer(t *testing.T) {
	nats := "TICKMARK_NATS_URL=" + testenv.NATS(t).URL() // so that a slip in a page cannot reach a developer's own
	for _, page := range []string{"calculator.md", "files.md", "brokers.md", "chains.md", "histories.md"} {
		t.Run(page, func(t *testing.T) { runPage(t, pageSteps(t, page), nats) })
	}
}
