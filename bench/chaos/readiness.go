package main

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/go-json-experiment/json"
	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/service"
)

// client keeps no connection, which a fault would break, and heeds no proxy setting.
var client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: patience}

func get(ctx context.Context, address, path string) (status int, body []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+address+path, nil)
	if err != nil {
		return 0, nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	body, err = io.ReadAll(response.Body)
	return response.StatusCode, body, err
}

// servers says which of the two servers are up.
type servers struct{ postgres, nats bool }

// truthful returns an error unless the replica says just what is so. A worker needs both servers; the api needs only
// Postgres, and must answer from it exactly while it is up. Any of them is alive throughout.
func (p *replica) truthful(ctx context.Context, up servers) error {
	wanted, wantedStatus := service.Unready, http.StatusServiceUnavailable
	switch {
	case up.postgres && up.nats:
		wanted, wantedStatus = service.Ready, http.StatusOK
	case up.postgres && p.service == api:
		wanted, wantedStatus = service.Degraded, http.StatusOK
	}
	status, body, err := get(ctx, p.address, "/readyz")
	if err != nil {
		return err
	}
	var said service.Readiness
	if json.Unmarshal(body, &said) != nil || status != wantedStatus || said.Status != wanted || (servers{said.Database == "ok", said.NATS == "ok"}) != up {
		return fmt.Errorf("with %+v, /readyz of %s answers %d %s", up, p.name(), status, body)
	}
	routes := map[string]int{"/healthz": http.StatusOK}
	if p.service == api {
		routes["/v1/valuations?limit=1"] = wantedStatus
	}
	for path, want := range routes {
		status, body, err := get(ctx, p.address, path)
		if err != nil {
			return err
		}
		if status != want {
			return fmt.Errorf("with %+v, %s of %s answers %d %s", up, path, p.name(), status, body)
		}
	}
	return nil
}

// allTruthful asks the replicas that are meant to be up, all at once.
func (r *rig) allTruthful(ctx context.Context, up servers) error {
	var asking errgroup.Group
	for _, p := range r.replicas {
		if p.up() {
			asking.Go(func() error { return p.truthful(ctx, up) })
		}
	}
	return asking.Wait()
}

func (r *rig) allReady(ctx context.Context) error {
	return r.allTruthful(ctx, servers{postgres: true, nats: true})
}

// admitOutage checks that every replica owns up to an outage at once. It may ask a second time, since a probe shares
// the findings of a check that is under way, and that may have begun before the outage.
func (r *rig) admitOutage(ctx context.Context, up servers) error {
	if r.allTruthful(ctx, up) == nil {
		return nil
	}
	return r.allTruthful(ctx, up)
}
