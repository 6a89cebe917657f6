package daemon

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/api/dashboard"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/ingest"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/pricer"
	"github.com/tickmark/tickmark/internal/upkeep"
	"github.com/tickmark/tickmark/internal/valuation"
)

// WorkerFlags is the settings that ingest and the pricer share.
type WorkerFlags struct {
	Migrate        bool             `env:"TICKMARK_MIGRATE" default:"true" negatable:"" group:"Workers" help:"Bring the schema up to date at the start (the default), or wait for another to."`
	LeaseTTL       cmdline.Duration `name:"lease-ttl" env:"TICKMARK_LEASE_TTL" default:"10s" group:"Workers" help:"How long a crashed replica keeps its lanes or partitions."`
	KeepProcessed  cmdline.Duration `env:"TICKMARK_KEEP_PROCESSED" default:"10m" group:"Workers" help:"How long processed messages stay in the streams, for a database restored from a backup."`
	StreamReplicas int              `env:"TICKMARK_STREAM_REPLICAS" default:"1" group:"Workers" help:"Copies of each stream, when it is created; 3 on a NATS cluster."`
	StreamMaxBytes cmdline.Bytes    `env:"TICKMARK_STREAM_MAX_BYTES" default:"1GiB" group:"Workers" help:"The size at which a stream refuses messages, when it is created."`
}

// Ingest adds the ingest service to a configuration.
func (f *WorkerFlags) Ingest(c *Config) error {
	settings, err := f.apply(c)
	c.Ingest = &ingest.Config{Lease: settings}
	return err
}

func (f *WorkerFlags) apply(c *Config) (lease.Settings, error) {
	const (
		minTTL      = time.Second // less is lost to an ordinary pause
		maxReplicas = 5           // JetStream's limit
		minBytes    = 8 << 20     // a few messages of the largest size
	)
	c.Migrate = f.Migrate
	c.NATS.Streams = bus.StreamSettings{Replicas: f.StreamReplicas, MaxBytes: int64(f.StreamMaxBytes)}
	settings := lease.Settings{TTL: time.Duration(f.LeaseTTL), KeepProcessed: time.Duration(f.KeepProcessed)}
	switch {
	case settings.TTL < minTTL:
		return settings, fmt.Errorf("--lease-ttl is %v; give at least %v", settings.TTL, minTTL)
	case settings.KeepProcessed == 0:
		return settings, errors.New("--keep-processed is 0; give a length of time, such as 1s or 24h")
	case f.StreamReplicas < 1 || f.StreamReplicas > maxReplicas:
		return settings, fmt.Errorf("--stream-replicas is %d; give 1 to %d", f.StreamReplicas, maxReplicas)
	case f.StreamMaxBytes < minBytes:
		return settings, fmt.Errorf("--stream-max-bytes is %d; give at least 8MiB", f.StreamMaxBytes)
	}
	return settings, nil
}

// PricerFlags is the pricer's own settings.
type PricerFlags struct {
	Methods     string           `env:"TICKMARK_METHODS" placeholder:"FILE" group:"Pricer" help:"The method configuration, in YAML."`
	MinInterval cmdline.Duration `env:"TICKMARK_MIN_INTERVAL" default:"0s" group:"Pricer" help:"The least time between live runs of an underlying. Every tick is still checked, and the last is valued."`
	LiveBudget  cmdline.Duration `env:"TICKMARK_LIVE_BUDGET" default:"250ms" group:"Pricer" help:"A position that takes longer than this is valued apart, so that it holds up no other."`
	TimeLimit   cmdline.Duration `env:"TICKMARK_TIME_LIMIT" default:"20s" group:"Pricer" help:"A position that takes longer than this fails, live or at the end of day."`
	PatchCache  cmdline.Bytes    `env:"TICKMARK_PATCH_CACHE" default:"256MiB" group:"Pricer" help:"The most memory for the solutions that ticks are read from. It changes speed, never a result."`
	Retention   cmdline.Duration `env:"TICKMARK_RETENTION" placeholder:"DURATION" group:"Pricer" help:"Drop live results older than this, such as 30d. By default all are kept."`
	ThinAfter   cmdline.Duration `env:"TICKMARK_THIN_AFTER" placeholder:"DURATION" group:"Pricer" help:"Keep every live run this long, such as 1h, and then one a minute and those that a trade, an event or an alert rests on. By default all are kept."`
	DiskBudget  cmdline.Bytes    `env:"TICKMARK_DISK_BUDGET" placeholder:"SIZE" group:"Pricer" help:"The most that the database should take, such as 200GB. Near it, live runs slow down; ticks, trades and events do not."`
}

// Pricer adds the pricer service to a configuration.
func (f *PricerFlags) Pricer(c *Config, worker *WorkerFlags) error {
	settings, err := worker.apply(c)
	c.Pricer = &pricer.Config{Lease: settings, MinInterval: time.Duration(f.MinInterval)}
	c.Pricer.Upkeep = upkeep.Settings{Retention: time.Duration(f.Retention), ThinAfter: time.Duration(f.ThinAfter), Budget: int64(f.DiskBudget)}
	patch.SetLimit(int64(f.PatchCache)) // the cache is the process's, and the API's scenarios share it
	c.Pricer.Budget, c.Pricer.TimeLimit = time.Duration(f.LiveBudget), time.Duration(f.TimeLimit)
	if err == nil && (f.LiveBudget <= 0 || f.TimeLimit < f.LiveBudget) {
		err = fmt.Errorf("--live-budget is %v and --time-limit is %v; give a budget above 0, and a limit that is no shorter", c.Pricer.Budget, c.Pricer.TimeLimit)
	}
	if err != nil || f.Methods == "" {
		return err
	}
	text, err := os.ReadFile(f.Methods)
	if err == nil {
		c.Pricer.Methods, err = valuation.ParseConfig(text)
	}
	if err != nil {
		return fmt.Errorf("the method configuration %s: %w", f.Methods, err)
	}
	return nil
}

// APIFlags is the api's own settings.
type APIFlags struct {
	Tokens           string           `env:"TICKMARK_TOKENS" placeholder:"FILE" group:"API" help:"The file of access tokens, as made by 'tickmark token'."`
	InsecureNoTokens bool             `env:"TICKMARK_INSECURE_NO_TOKENS" group:"API" help:"Listen beyond loopback with no tokens, so that anyone who connects can read every book."`
	AllowHost        []string         `env:"TICKMARK_ALLOW_HOST" placeholder:"NAME" group:"API" help:"A host name, beside localhost, that requests over loopback may carry."`
	TLSCert          string           `name:"tls-cert" env:"TICKMARK_TLS_CERT" placeholder:"FILE" group:"API" help:"Serve HTTPS with this certificate."`
	TLSKey           string           `name:"tls-key" env:"TICKMARK_TLS_KEY" placeholder:"FILE" group:"API" help:"The certificate's key."`
	StaleAfter       cmdline.Duration `env:"TICKMARK_STALE_AFTER" default:"15m" group:"API" help:"The age at which a tick counts as stale."`
	MaxCalculations  uint16           `env:"TICKMARK_MAX_CALCULATIONS" placeholder:"N" group:"API" help:"Prices, scenarios and replays at once. The default is twice the cores."`
}

// API adds the api service, which is to listen on an address, to a configuration.
func (f *APIFlags) API(c *Config, address string) error {
	tokens, err := api.LoadTokens(f.Tokens)
	if err != nil {
		return err
	}
	if err := api.CheckListen(address, tokens, f.InsecureNoTokens); err != nil {
		return err
	}
	c.API = &api.Config{
		Tokens: tokens, AllowedHosts: f.AllowHost, Dashboard: dashboard.Handler(), Version: cmdline.Version(),
		StaleAfter: time.Duration(f.StaleAfter), MaxCalculations: int(f.MaxCalculations),
	}
	if f.TLSCert == "" && f.TLSKey == "" {
		return nil
	}
	if f.TLSCert == "" || f.TLSKey == "" {
		return errors.New("--tls-cert and --tls-key go together")
	}
	certificate, err := tls.LoadX509KeyPair(f.TLSCert, f.TLSKey)
	if err != nil {
		return fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	c.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	return nil
}
