package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/daemon"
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

var errDenial = errors.New("denies an outage")

// truthful returns an error unless the replica says just what is so. A worker needs both servers; the api needs only
// Postgres, and must answer from it exactly while it is up. Any of them is alive throughout.
func (p *replica) truthful(ctx context.Context, up servers) error {
	wanted, wantedStatus := daemon.Unready, http.StatusServiceUnavailable
	switch {
	case up.postgres && up.nats:
		wanted, wantedStatus = daemon.Ready, http.StatusOK
	case up.postgres && p.service == api:
		wanted, wantedStatus = daemon.Degraded, http.StatusOK
	}
	status, body, err := get(ctx, p.address, "/readyz")
	if err != nil {
		return err
	}
	var said daemon.Readiness
	if err := json.Unmarshal(body, &said); err != nil {
		return fmt.Errorf("/readyz of %s: %w", p.name(), err)
	}
	claimed := servers{said.Database == "ok", said.NATS == "ok"}
	if claimed.postgres && !up.postgres || claimed.nats && !up.nats || status == http.StatusOK && wanted == daemon.Unready {
		return fmt.Errorf("%s %w: with %+v, /readyz answers %d %s", p.name(), errDenial, up, status, body)
	}
	if status != wantedStatus || said.Status != wanted || claimed != up {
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
	var asking sync.WaitGroup
	errs := make([]error, len(r.replicas))
	for i, p := range r.replicas {
		if p.up() {
			asking.Go(func() { errs[i] = p.truthful(ctx, up) })
		}
	}
	asking.Wait()
	return errors.Join(errs...)
}

func (r *rig) allReady(ctx context.Context) error {
	return r.allTruthful(ctx, servers{postgres: true, nats: true})
}

// admitOutage checks that every replica owns up to an outage at once. Only a first denial is let pass, since a probe
// shares the findings of a check that is under way, and that may have begun before the outage.
func (r *rig) admitOutage(ctx context.Context, up servers) error {
	asked := 0
	return r.await(ctx, func(ctx context.Context) error {
		err := r.allTruthful(ctx, up)
		if asked++; asked > 1 && errors.Is(err, errDenial) {
			return violation{err}
		}
		return err
	})
}
