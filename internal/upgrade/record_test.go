package upgrade_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/standalone/natsd"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

var release = flag.String("release", "", "the folder of the first release's binaries, with which TestRecord makes testdata/release1")

type message struct {
	kind    domain.Kind
	payload string
}

// corrections are read by the first release: a bad tick and its bust, late data for Monday, and refusals.
var corrections = []message{
	{"tick", `{"underlying":"FLAT","time":"2025-03-04T18:00:00Z","price":89}`},
	{"bust", `{"underlying":"FLAT","time":"2025-03-04T18:00:00Z"}`},
	{"tick", `{"underlying":"FLAT","time":"2025-03-03T18:00:00Z","bid":101.4,"ask":101.6}`},
	{"market", `{"underlying":"FLAT","time":"2025-03-03T19:00:00Z","vol":0.24}`},
	{"market", `{"underlying":"FLAT","time":"2025-03-04T19:00:00Z","vol":0.26}`},
	{"tick", `[{"underlying":"FLAT","time":"2025-03-04T18:00:00Z","price":89},{"underlying":"FLAT","time":"2025-03-04T18:01:00Z","price":-1},nonsense]`},
	{"trade", `{"id":"misspelt","book":"ledger","underlying":"FLAT","quantity":1,"strke":100,"expiry":"2025-06-20"}`},
}

// unreadRecords reach the log, with one of each kind, and stay there.
var unreadRecords = []message{
	{"market", `{"underlying":"FLAT","time":"2025-03-05T14:00:00Z","rate":0.041}`},
	{"trade", `[{"id":"unread-record","book":"plain","underlying":"FLAT","quantity":7,"strike":105,"expiry":"2025-06-20"},` +
		`{"id":"amended","version":3,"cancelled":true}]`},
	{"tick", `[{"underlying":"FLAT","time":"2025-03-05T15:00:00Z","bid":107.4,"ask":107.6},{"underlying":"CURVE","time":"2025-03-05T15:00:00Z","price":102.5}]`},
	{"bust", `{"underlying":"CURVE","time":"2025-03-05T15:00:00Z","price":102.5}`},
	{"eod", `{"date":"2025-02-28"}`},
}

// unreadMessages stay in the input stream.
var unreadMessages = []message{
	{"trade", `{"id":"unread-message","book":"plain","underlying":"FLAT","quantity":-2,"type":"put","strike":105,"expiry":"2025-06-20"}`},
	{"tick", `[{"underlying":"FLAT","time":"2025-03-05T21:00:00Z","price":104,"close":true},{"underlying":"FLAT","price":104}]`},
	{"tick", `{"underlying":"FLAT","time":"2025-03-06T14:30:00Z","price":104.5}`},
	{"eod", `{"date":"2025-03-05"}`},
}

// TestRecord is the recipe of testdata/release1. Only the first release's programs touch the data.
func TestRecord(t *testing.T) {
	if *release == "" {
		t.Skip("needs -release; see testdata/README.md")
	}
	data, r := t.TempDir(), &recording{Secrets: map[string]string{}, Flags: map[string][]string{}}
	for _, command := range []string{"up", "import", "price", "compare", "eod", "replay", "resume", "migrate", "migrate to", "token create", "health"} {
		r.Flags[command] = flagsOf(t, released("tickmark", nil, append(strings.Fields(command), "--help")...))
	}
	for _, kind := range []string{"trades", "ticks", "market", "chain"} {
		r.Flags["import "+kind] = flagsOf(t, released("tickmark", nil, "import", kind, "--help"))
	}
	testenv.Must(t, os.RemoveAll(tokensFile))
	for name, scope := range map[string]string{"risk": "--all-books", "plain": "--book=plain"} {
		r.Secrets[name] = strings.TrimSpace(output(t, released("tickmark", nil, "token", "create", name, scope, "--tokens", tokensFile)))
	}

	m := startMachine(t, released("tickmark", nil, upArguments(data)...))
	playTwoDays(t, m, r.Secrets["risk"])
	r.Views = allViews(t, m.databaseURL)
	for _, q := range questions(t, m, r) {
		r.Answers = append(r.Answers, r.ask(t, m.apiURL, q))
	}
	m.Stop(t, syscall.SIGINT)

	r.LastInput = leaveUnreadAndSave(t, data)

	m = startMachine(t, released("tickmark", nil, upArguments(data)...))
	(&stack.Client{Bus: testenv.Bus(t, m.natsURL)}).AwaitValued(t, source, r.LastInput, r.LastInput)
	m.awaitEndOfDay(t, "2025-03-05")
	r.Later = allViews(t, m.databaseURL)
	delete(r.Later, "valuations") // which runs there are depends on timing
	delete(r.Later, "runs")

	var packed bytes.Buffer
	packer, err := gzip.NewWriterLevel(&packed, gzip.BestCompression)
	testenv.Must(t, err)
	testenv.Must(t, errors.Join(json.MarshalWrite(packer, r, json.Deterministic(true)), packer.Close()))
	testenv.Must(t, os.WriteFile(answersFile, packed.Bytes(), 0o644))
}

func released(program string, env []string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(*release, program), args...)
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH")}, env...)
	return cmd
}

func playTwoDays(t *testing.T, m *machine, secret string) {
	closeDay := func(date string) { // two positions fail on purpose
		testenv.StartCommand(t, released("tickmark", m.env(secret), "eod", "--date", date)).Expect(t, 1, "JUMP-american")
	}
	for _, file := range imports {
		output(t, released("tickmark", m.env(secret), append([]string{"import"}, file...)...))
		if strings.HasSuffix(file[1], "monday.csv") {
			closeDay("2025-03-03")
		}
	}
	client := stack.Client{Bus: testenv.Bus(t, m.natsURL)}
	for _, correction := range corrections {
		sequence := publish(t, &client, correction)
		client.AwaitValued(t, source, sequence, sequence)
	}
	closeDay("2025-03-03")
	closeDay("2025-03-04")
}

func publish(t *testing.T, c *stack.Client, messages ...message) (last uint64) {
	for _, m := range messages {
		var err error
		last, err = c.Bus.Publish(t.Context(), m.kind, source, []byte(m.payload))
		testenv.Must(t, err)
	}
	return last
}

// leaveUnreadAndSave runs the data folder's servers with ingest alone, and then with no service, and saves both.
func leaveUnreadAndSave(t *testing.T, data string) (lastInput uint64) {
	server, err := natsd.Start(t.Context(), natsd.Config{Dir: filepath.Join(data, "nats"), Address: "127.0.0.1:0"})
	testenv.Must(t, err)
	defer server.Stop()
	cluster, err := postgres.Start(t.Context(), postgres.Config{Dir: filepath.Join(data, "postgres")})
	testenv.Must(t, err)
	defer cluster.Stop()
	url, client := cluster.URL(postgres.Database), stack.Client{Bus: testenv.Bus(t, server.URL())}

	ingest := testenv.StartCommand(t, released("ingest", nil, "--nats-url", server.URL(), "--database-url", url, "--http", "127.0.0.1:0"))
	last := publish(t, &client, unreadRecords...)
	testenv.Eventually(t, func() error {
		if testenv.Query[uint64](t, url, `SELECT min(checkpoint) FROM core.leases WHERE role = 'ingest'`)[0] < last {
			return errors.New("ingest has not read everything")
		}
		return nil
	})
	ingest.Stop(t, syscall.SIGTERM)
	lastInput = publish(t, &client, unreadMessages...)
	client.Bus.Close()
	server.Stop()

	postgresProgram(t, "pg_dump", "--format=custom", "--compress=9", "--file", dumpFile, url)
	output(t, exec.Command("tar", "-czf", streamsFile, "-C", data, "nats"))
	return lastInput
}

func allViews(t *testing.T, url string) map[string]view {
	views := make(map[string]view)
	for _, name := range testenv.Query[string](t, url, `SELECT viewname::text FROM pg_views WHERE schemaname = 'public'`) {
		views[name] = readView(t, url, name, 0)
	}
	return views
}

// questions ask every route, as JSON and as CSV, with each token and with none.
func questions(t *testing.T, m *machine, r *recording) (list []question) {
	one := func(sql string) string { return testenv.Query[string](t, m.databaseURL, sql)[0] }
	live := one(`SELECT run_id::text FROM latest_valuations WHERE trade_id = 'plain/1'`)
	closing := one(`SELECT run_id::text FROM eod_valuations WHERE trade_id = 'SMILE-american' AND date = '2025-03-04'`)
	failed := one(`SELECT run_id::text FROM latest_valuations WHERE trade_id = 'NOWHERE-european'`)
	monday := one(`SELECT to_char(max(stored_at) AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"') FROM eod_valuation_revisions WHERE date = '2025-03-03' AND revision = 1`)
	cursor := regexp.MustCompile(`"next": ?"([^"]+)"`).FindStringSubmatch(r.ask(t, m.apiURL, question{"risk", "/v1/valuations?limit=5", ""}).Text)[1]
	for _, path := range []string{
		"/v1/valuations?limit=1000", "/v1/valuations?limit=5&cursor=" + cursor, "/v1/valuations?book=ledger&as_of=" + monday,
		"/v1/valuations?sort=-position_theta&type=put&limit=10", "/v1/valuations?status=failed", "/v1/valuations?search=digital&barrier=true",
		"/v1/trades?limit=1000", "/v1/trades/revived/valuations?limit=1000", "/v1/trades/revived/events?limit=1000", "/v1/events?limit=1000",
		"/v1/books?limit=1000", "/v1/books?as_of=" + monday, "/v1/books/ledger/history?points=6",
		"/v1/runs?limit=1000", "/v1/runs/" + live + "?limit=1000", "/v1/runs/" + closing + "?limit=1000", "/v1/runs/" + failed + "?limit=1000",
		"/v1/eod?limit=1000", "/v1/eod/2025-03-04/valuations?limit=1000", "/v1/eod/2025-03-03/valuations?revision=1&book=ledger",
		"/v1/eod/2025-03-04/pnl?limit=1000", "/v1/eod/2025-03-03/pnl?from=2025-03-03&from_revision=1&book=ledger", "/v1/rejections?limit=1000",
	} {
		list = append(list, question{"risk", path, ""}, question{"risk", path + "&format=csv", ""})
	}
	for _, path := range []string{
		"/v1/trades/amended", "/v1/trades/moved", "/v1/trades/plain%2F1", "/v1/books/exotic", "/v1/runs/" + failed + "/replay",
		"/v1/eod/2025-03-04", "/v1/eod/2025-03-03?revision=1", "/v1/eod/2025-03-04/progress", "/v1/rejections/" + one(`SELECT max(id)::text FROM rejections`),
		"/v1/session", "/v1/pipeline", "/v1/stream", "/v1/trades/none", "/v1/valuations?bok=x",
	} {
		list = append(list, question{"risk", path, ""})
	}
	for _, path := range []string{
		"/v1/session", "/v1/valuations", "/v1/books", "/v1/runs/" + live, "/v1/eod/2025-03-04/pnl", "/v1/trades/amended", "/v1/valuations?book=ledger",
	} {
		list = append(list, question{"plain", path, ""})
	}
	const row = `{"strike":100,"spot":100,"years":0.25,"vol":0.25,"rate":0.1}`
	return append(list,
		question{"risk", "/v1/price", row}, question{"risk", "/v1/price", fmt.Sprintf(`[%s,{"strike":-1}]`, row)}, question{"risk", "/v1/compare", row},
		question{"risk", "/v1/scenarios", `{"book":"plain","spot_shift":[-0.1,0,0.1],"vol_shift":[0,0.05],"days":[0,200]}`},
		question{"", "/v1/books", ""}, question{"", "/openapi.json", ""},
	)
}
