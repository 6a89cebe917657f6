package daemon

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/jobs"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/limits"
	"github.com/tickmark/tickmark/internal/risk"
)

// Risk is what a pricer needs for jobs and limits, beside its own configuration.
type Risk struct {
	Settings *risk.Settings // may be nil
	// StaleAfter is 0 for that of the api in the same process, or else for its default.
	StaleAfter time.Duration
}

// RiskFlags is the pricer's settings for risk.
type RiskFlags struct {
	File string `name:"risk" env:"TICKMARK_RISK" placeholder:"FILE" group:"Risk" help:"Named scenarios, and the risk that each end of day stores, in YAML."`
}

// Risk adds the settings to a configuration.
func (f *RiskFlags) Risk(c *Config) error {
	if f.File == "" {
		return nil
	}
	text, err := os.ReadFile(f.File)
	if err == nil {
		c.Risk.Settings, err = risk.ParseSettings(text)
	}
	if err != nil {
		return fmt.Errorf("the risk settings %s: %w", f.File, err)
	}
	return nil
}

func (n *node) startRisk(ctx context.Context, group *errgroup.Group) {
	ttl, staleAfter := cmp.Or(n.Pricer.Lease.TTL, lease.DefaultTTL), n.Risk.StaleAfter
	if n.API != nil {
		staleAfter = cmp.Or(staleAfter, n.API.StaleAfter)
	}
	staleAfter = cmp.Or(staleAfter, api.DefaultStaleAfter)
	group.Go(func() error {
		return jobs.Run(ctx, jobs.Config{Bus: n.bus, Store: n.store, Log: n.Log, Settings: n.Risk.Settings, TTL: ttl, StaleAfter: staleAfter})
	})
	group.Go(func() error {
		limits.Watch(ctx, limits.Config{Bus: n.bus, Store: n.store, Log: n.Log, TTL: ttl, StaleAfter: staleAfter})
		return nil
	})
}
