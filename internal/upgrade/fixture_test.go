package upgrade_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
)

const (
	inputs      = "testdata/inputs/"
	dumpFile    = "testdata/release1/database.dump"
	streamsFile = "testdata/release1/streams.tar.gz"
	tokensFile  = "testdata/release1/tokens.yaml"
	answersFile = "testdata/release1/answers.json.gz"
)

// recording is what the first release answered.
type recording struct {
	Secrets map[string]string   // by the token's name
	Flags   map[string][]string // by command
	Answers []answer
	// Views are as the dump has them, and Later as they were once the unread messages had been read.
	Views, Later map[string]view
	// LastInput is the sequence of the last unread message.
	LastInput uint64
}

// question is a request to the API. One with a body is a POST.
type question struct{ Token, Path, Body string }

type answer struct {
	Question question
	Status   int
	Text     string
}

// view is a view's columns with their types, in order, and its rows as JSON.
type view struct {
	Columns []string
	Rows    []string
}

// source is the name under which the recipe publishes what is not in a file.
const source = "desk"

// imports are the files, in the order in which the recipe imports them.
var imports = [][]string{
	{"market", inputs + "market.csv"},
	{"trades", inputs + "trades.csv"},
	{"trades", inputs + "unnamed.csv"},
	{"ticks", inputs + "monday.csv"},
	{"trades", inputs + "changes.csv"},
	{"ticks", inputs + "tuesday.csv"},
	{"chain", inputs + "chain.csv"},
}

func loadRecording(t *testing.T) *recording {
	t.Helper()
	packed, err := os.ReadFile(answersFile)
	testenv.Must(t, err)
	text, err := gzip.NewReader(bytes.NewReader(packed))
	testenv.Must(t, err)
	var r recording
	testenv.Must(t, json.UnmarshalRead(text, &r))
	return &r
}

func (r *recording) ask(t *testing.T, apiURL string, q question) answer {
	t.Helper()
	method := http.MethodGet
	if q.Body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(t.Context(), method, apiURL+q.Path, strings.NewReader(q.Body))
	testenv.Must(t, err)
	request.Close = true
	if q.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Secrets[q.Token])
	}
	response, err := http.DefaultClient.Do(request)
	testenv.Must(t, err)
	defer response.Body.Close()
	var text []byte
	if response.Header.Get("Content-Type") == "text/event-stream" {
		text, err = firstEvent(response.Body)
	} else {
		text, err = io.ReadAll(response.Body)
	}
	testenv.Must(t, err)
	return answer{q, response.StatusCode, string(text)}
}

// firstEvent returns the data of a stream's first event.
func firstEvent(stream io.Reader) ([]byte, error) {
	data := regexp.MustCompile(`(?m)^data: (.*)\n`)
	for text, buf := []byte(nil), make([]byte, 4096); ; {
		n, err := stream.Read(buf)
		text = append(text, buf[:n]...)
		if match := data.FindSubmatch(text); match != nil {
			return match[1], nil
		}
		if err != nil {
			return nil, errors.Join(errors.New("the stream has no event"), err)
		}
	}
}

// readView reads the first columns of a view, or all if count is 0, with the rows in order of their text.
func readView(t *testing.T, url, name string, count int) view {
	t.Helper()
	columns := testenv.Query[string](t, url, `
		SELECT attname || ' ' || format_type(atttypid, atttypmod) FROM pg_attribute WHERE attrelid = $1::regclass AND attnum > 0 ORDER BY attnum`, name)
	if count > 0 {
		columns = columns[:min(count, len(columns))]
	}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i], _, _ = strings.Cut(column, " ")
	}
	rows := testenv.Query[string](t, url+"&timezone=UTC", `SELECT to_jsonb(v)::text FROM (SELECT "`+strings.Join(names, `", "`)+`" FROM `+name+`) v`)
	slices.Sort(rows)
	return view{columns, rows}
}

var flagInHelp = regexp.MustCompile(`(?m)^ +(?:-\w, )?--(?:\[no-\])?([a-z][a-z-]*)`)

// flagsOf lists the flags in the help of a command.
func flagsOf(t *testing.T, help *exec.Cmd) (flags []string) {
	t.Helper()
	for _, match := range flagInHelp.FindAllStringSubmatch(output(t, help), -1) {
		flags = append(flags, match[1])
	}
	return flags
}

// output runs a program that must succeed, and returns its standard output.
func output(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var remarks strings.Builder
	cmd.Stderr = &remarks
	text, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", cmd.Args, err, text, &remarks)
	}
	return string(text)
}

func postgresProgram(t *testing.T, name string, args ...string) {
	t.Helper()
	installed, err := postgres.Find()
	testenv.Must(t, err)
	output(t, exec.CommandContext(t.Context(), installed.Program(name), args...))
}

// machine is a running `tickmark up`, of either release.
type machine struct {
	*testenv.Process
	apiURL, natsURL, databaseURL string
}

func upArguments(data string) []string {
	return []string{"up", "--data", data, "--http", "127.0.0.1:0", "--nats", "127.0.0.1:0", "--tokens", tokensFile, "--methods", inputs + "methods.yaml"}
}

func startMachine(t *testing.T, up *exec.Cmd) *machine {
	t.Helper()
	p := testenv.StartCommand(t, up)
	return &machine{p, p.Await(t, `TICKMARK_API_URL=(\S+)\n`), p.Await(t, `TICKMARK_NATS_URL=(\S+)`), p.Await(t, `Database .* '(\S+)'`)}
}

// env points a command at the machine.
func (m *machine) env(secret string) []string {
	return []string{"TICKMARK_NATS_URL=" + m.natsURL, "TICKMARK_API_URL=" + m.apiURL, "TICKMARK_TOKEN=" + secret}
}

func (m *machine) awaitEndOfDay(t *testing.T, date string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if len(testenv.Query[int](t, m.databaseURL, `SELECT revision FROM eod_valuations WHERE date = $1 LIMIT 1`, date)) == 0 {
			return errors.New("the end of day is not done")
		}
		return nil
	})
}
