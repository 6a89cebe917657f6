// Package check_test reads the compose file and the Kubernetes manifests with their own tools' libraries, and holds
// them against the real programs. It is a module of its own to keep those libraries out of the product's.
package check_test

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

const (
	root     = "../.."
	patience = 2 * time.Minute
)

// bin holds the four programs.
var bin string

func TestMain(m *testing.M) {
	var err error
	if bin, err = os.MkdirTemp("", "tickmark-check-"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(bin)
	if output, err := exec.Command("go", "build", "-C", root, "-buildvcs=false", "-ldflags=-s -w", "-o", bin, "./cmd/...").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, output))
	}
	m.Run()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func read(path string) string { return string(must(os.ReadFile(filepath.Join(root, path)))) }

var (
	flagInHelp     = regexp.MustCompile(`(?m)^ +(?:-\w, )?--(?:\[no-\])?([\w-]+)`)
	variableInHelp = regexp.MustCompile(`\$(TICKMARK_\w+)`)
)

// help returns what a pattern finds in a command's help. A command or a flag that does not exist ends the test.
func help(t *testing.T, pattern *regexp.Regexp, command ...string) (names []string) {
	t.Helper()
	text, err := exec.Command(filepath.Join(bin, command[0]), slices.Concat(command[1:], []string{"--help"})...).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v: %s", command, err, text)
	}
	for _, match := range pattern.FindAllStringSubmatch(string(text), -1) {
		names = append(names, match[1])
	}
	return names
}

// container is how either file runs one of the programs.
type container struct {
	command []string
	env     map[string]string
	files   map[string]string // the text of each mounted file, by its path
	ports   []int             // all that are published, probed or scraped
	probes  []string          // paths
}

// check wants every variable to be one that the program reads, and then runs the container's own command line. The
// servers are away: they are replaced by a port of the test's that hangs up.
func (c *container) check(t *testing.T) {
	known := help(t, variableInHelp, c.command...)
	for name := range c.env {
		if !slices.Contains(known, name) && !strings.HasPrefix(name, "OTEL_") {
			t.Errorf("%v does not read %s", c.command, name)
		}
	}
	cmd := c.prepare(t)
	if c.command[0] == "tickmark" {
		if output, _ := cmd.CombinedOutput(); !regexp.MustCompile(`failed to connect|connect to NATS`).Match(output) {
			t.Errorf("%v does not get as far as its server: %s", c.command, output)
		}
		return
	}
	if len(c.ports) == 0 || len(c.probes) == 0 {
		t.Fatalf("%v has no probe", c.command)
	}
	for _, port := range c.ports {
		if listens := c.env["TICKMARK_HTTP"]; listens != ":"+strconv.Itoa(port) {
			t.Errorf("%v is expected on port %d, but listens on %q", c.command, port, listens)
		}
	}
	if c.command[0] == "api" && !strings.Contains(strings.Join(slices.Concat(cmd.Args, cmd.Env), " "), "tokens.yaml") {
		t.Error("with no tokens file, the api would refuse to listen")
	}
	base := listen(t, cmd)
	for _, path := range c.probes {
		response := must(http.Get(base + path)) //nolint:bodyclose // on the next line
		response.Body.Close()
		if want := map[string]int{"/healthz": 200, "/metrics": 200, "/readyz": 503}[path]; response.StatusCode != want {
			t.Errorf("%v answers %s with %s", c.command, path, response.Status)
		}
	}
}

func (c *container) prepare(t *testing.T) *exec.Cmd {
	var renames []string
	for path, text := range c.files {
		local := filepath.Join(t.TempDir(), filepath.Base(path))
		if err := os.WriteFile(local, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		renames = append(renames, path, local)
	}
	local := strings.NewReplacer(renames...)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, filepath.Join(bin, c.command[0]))
	for _, arg := range c.command[1:] {
		cmd.Args = append(cmd.Args, local.Replace(arg))
	}
	for name, value := range c.env {
		cmd.Env = append(cmd.Env, name+"="+local.Replace(value))
	}
	away := hangUp(t)
	cmd.Env = append(cmd.Env, "TICKMARK_HTTP=127.0.0.1:0", "OTEL_SDK_DISABLED=true", // the last of a name wins
		"TICKMARK_NATS_URL=nats://"+away, "TICKMARK_DATABASE_URL=postgres://tickmark@"+away, "TICKMARK_API_URL=http://"+away)
	return cmd
}

func hangUp(t *testing.T) (address string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			conn.Close()
		}
	}()
	return listener.Addr().String()
}

// listen starts a service, which ends with the test, and returns the URL that it logs.
func listen(t *testing.T, cmd *exec.Cmd) string {
	log := bufio.NewScanner(must(cmd.StderrPipe()))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	for log.Scan() {
		if match := regexp.MustCompile(`url\W+(http://[\d.:]+)`).FindStringSubmatch(log.Text()); match != nil {
			return match[1]
		}
		t.Log(log.Text())
	}
	t.Fatalf("%v does not start", cmd.Args)
	return ""
}

// wantInbox checks that the example permissions let a NATS user hear its replies.
func wantInbox(t *testing.T, user, prefix string) {
	t.Helper()
	if !regexp.MustCompile(`user: ` + user + `,[^}]*subscribe: \[[^\]]*"` + regexp.QuoteMeta(prefix) + `\.>"`).MatchString(read("deploy/nats/users.conf")) {
		t.Errorf("the NATS user %q may not subscribe to %q", user, prefix)
	}
}

func portOf(address string) int { return must(strconv.Atoi(must(url.Parse(address)).Port())) }

func TestEverySettingIsDocumented(t *testing.T) {
	var flags, documented []string
	for _, command := range [][]string{{"ingest"}, {"pricer"}, {"api"}, {"tickmark", "up"}} {
		flags = append(flags, help(t, flagInHelp, command...)...)
		for _, variable := range help(t, variableInHelp, command...) {
			if flag := strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(variable, "TICKMARK_")), "_", "-"); !slices.Contains(flags, flag) {
				t.Errorf("%s is not named after its flag, as the page says it is", variable)
			}
		}
	}
	for _, row := range regexp.MustCompile("(?m)^\\| `--[^|]*").FindAllString(read("docs/operations.md"), -1) {
		for _, match := range regexp.MustCompile(`--(?:no-)?([\w-]+)`).FindAllStringSubmatch(row, -1) {
			if documented = append(documented, match[1]); !slices.Contains(flags, match[1]) {
				t.Errorf("no program has --%s", match[1])
			}
		}
	}
	for _, flag := range flags {
		if !slices.Contains(documented, flag) && flag != "help" && flag != "version" {
			t.Errorf("--%s is not documented", flag)
		}
	}
}
