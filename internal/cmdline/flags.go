package cmdline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"regexp"
	"strings"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/businessday"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/telemetry"
)

// Where commands look for the servers unless told otherwise, which is where `tickmark up` puts them.
const (
	DefaultNATSURL = "nats://127.0.0.1:4222"
	DefaultAPIURL  = "http://127.0.0.1:8080"
)

// NATS is the flags that say how to reach NATS. Embed it, as the other groups here, with `embed:""`.
type NATS struct {
	URL         string `name:"nats-url" env:"TICKMARK_NATS_URL" default:"${nats_url}" group:"NATS" help:"Servers, separated by commas. A URL may carry user:password or a token."`
	Credentials string `name:"nats-creds" env:"TICKMARK_NATS_CREDS" placeholder:"FILE" group:"NATS" help:"A NATS credentials file."`
	CA          string `name:"nats-ca" env:"TICKMARK_NATS_CA" placeholder:"FILE" group:"NATS" help:"The authority that signed the server's certificate; turns TLS on."`
	Cert        string `name:"nats-cert" env:"TICKMARK_NATS_CERT" placeholder:"FILE" group:"NATS" help:"A client certificate, for mutual TLS."`
	Key         string `name:"nats-key" env:"TICKMARK_NATS_KEY" placeholder:"FILE" group:"NATS" help:"The client certificate's key."`
	InboxPrefix string `name:"nats-inbox-prefix" env:"TICKMARK_NATS_INBOX_PREFIX" placeholder:"SUBJECT" group:"NATS" help:"Where replies arrive, if the user may not subscribe to _INBOX."`
}

// Options returns the flags as a connection's options. The server's monitoring shows the name.
func (n *NATS) Options(name string) bus.Options {
	return bus.Options{
		URL: n.URL, CredentialsFile: n.Credentials, CAFile: n.CA, CertFile: n.Cert, KeyFile: n.Key, InboxPrefix: n.InboxPrefix, Name: name,
	}
}

// Check finds the mistakes that the client would hide: it takes no URL to mean this machine, and would try a missing
// credentials file for ever.
func (n *NATS) Check() error {
	if strings.TrimSpace(n.URL) == "" {
		return errors.New("--nats-url or TICKMARK_NATS_URL is empty; write it as nats://host:4222, or leave it unset")
	}
	for server := range strings.SplitSeq(n.URL, ",") {
		if err := checkEscaped("NATS", strings.TrimSpace(server)); err != nil {
			return err
		}
	}
	if _, err := os.Stat(n.Credentials); n.Credentials != "" && err != nil {
		return fmt.Errorf("--nats-creds: %w", err)
	}
	return nil
}

// Connect connects for a command, which fails at once if the server is away.
func (n *NATS) Connect(name string) (*bus.Bus, error) {
	if err := n.Check(); err != nil {
		return nil, err
	}
	b, err := bus.Connect(n.Options(name))
	if err != nil {
		return nil, errors.Join(err, errors.New("start `tickmark up`, or check --nats-url or TICKMARK_NATS_URL"))
	}
	return b, nil
}

// Database is the flag that says how to reach Postgres.
type Database struct {
	URL string `name:"database-url" env:"TICKMARK_DATABASE_URL" placeholder:"URL" group:"Postgres" help:"As postgres://user:password@host:5432/database. TLS is set in it, by sslmode, sslrootcert, sslcert and sslkey."`
}

// Check returns an error unless a database is named.
func (d *Database) Check() error {
	if d.URL == "" {
		return errors.New("no database is named; set TICKMARK_DATABASE_URL or --database-url (`tickmark up` prints its own)")
	}
	return checkEscaped("database", d.URL)
}

// cutShort matches a URL whose host part ends before its @, at a character that should have been escaped.
var cutShort = regexp.MustCompile(`^\w+://[^@/?#]+([/#][^?]*|\?[^=]*)@`)

// checkEscaped keeps the start of a password from being taken for a host, which would be looked up and logged.
func checkEscaped(server, url string) error {
	if cutShort.MatchString(url) {
		return fmt.Errorf("the %s URL is malformed; in a password, write / as %%2F, ? as %%3F and # as %%23", server)
	}
	return nil
}

// Open prepares a pool, which connects when it is first used.
func (d *Database) Open(ctx context.Context) (*store.Store, error) {
	if err := d.Check(); err != nil {
		return nil, err
	}
	return store.Open(ctx, d.URL)
}

// API is the flags that say how to reach the api service.
type API struct {
	URL   string `name:"api-url" env:"TICKMARK_API_URL" default:"${api_url}" group:"API" help:"The api service."`
	Token string `name:"token" env:"TICKMARK_TOKEN" placeholder:"TOKEN" group:"API" help:"An access token, if the service asks for one."`
}

// Logging is the flags that shape a service's log.
type Logging struct {
	Level  slog.Level `name:"log-level" env:"TICKMARK_LOG_LEVEL" default:"info" group:"Log" help:"debug, info, warn or error."`
	Format string     `name:"log-format" env:"TICKMARK_LOG_FORMAT" default:"text" enum:"text,json" group:"Log" help:"text or json."`
}

// Logger returns the logger that the flags describe.
func (l *Logging) Logger(w io.Writer) *slog.Logger {
	return telemetry.NewLogger(w, l.Level, l.Format == "json")
}

// BusinessDays is the flags that say when a day ends.
type BusinessDays struct {
	Time     string `name:"eod-time" env:"TICKMARK_EOD_TIME" placeholder:"HH:MM" group:"End of day" help:"When a business day's end of day falls due."`
	Zone     string `name:"eod-zone" env:"TICKMARK_EOD_ZONE" default:"UTC" group:"End of day" help:"The zone of that time, such as America/New_York."`
	Calendar string `name:"calendar" env:"TICKMARK_CALENDAR" default:"weekdays" group:"End of day" help:"The business days: weekdays, every-day, nyse, us, uk, target or japan."`
	Holidays string `name:"holidays" env:"TICKMARK_HOLIDAYS" placeholder:"FILE" group:"End of day" help:"Further holidays, one YYYY-MM-DD a line."`
}

// Schedule returns the schedule that the flags describe. With no time, a day falls due when it ends.
func (b *BusinessDays) Schedule() (*businessday.Schedule, error) {
	calendar, err := businessday.Open(b.Calendar, b.Holidays)
	if err != nil {
		return nil, err
	}
	return businessday.NewSchedule(calendar, b.Time, b.Zone)
}
