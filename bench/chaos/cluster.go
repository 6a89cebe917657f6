package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
)

const nodes = 3

// cluster is JetStream on three nats-server processes, and a client of it.
type cluster struct {
	nodes    []*process
	monitors []string // each node's HTTP address
	url      string
	conn     *nats.Conn
	js       jetstream.JetStream
}

// The store's limit is set because the default, a share of the free disk, may be less than the streams reserve.
const nodeConfig = `
server_name: %s
listen: %q
http: %q
jetstream { store_dir: %q, max_file_store: 1TB }
cluster { name: chaos, listen: %q, routes: ["nats://%s"] }
`

// startCluster takes three addresses for each node.
func startCluster(f *family, bin, dir string, addresses []string) (*cluster, error) {
	clients, routes := addresses[:nodes], addresses[nodes:2*nodes]
	c := &cluster{monitors: addresses[2*nodes:], url: "nats://" + strings.Join(clients, ",nats://")}
	for i := range nodes {
		name := fmt.Sprintf("nats-%d", i+1)
		path := filepath.Join(dir, name)
		config := fmt.Appendf(nil, nodeConfig, name, clients[i], c.monitors[i], path, routes[i], strings.Join(routes, `", "nats://`))
		c.nodes = append(c.nodes, f.add(path+".log", filepath.Join(bin, "nats-server"), "-c", path+".conf"))
		if err := errors.Join(os.WriteFile(path+".conf", config, 0o600), c.nodes[i].start()); err != nil {
			return nil, err
		}
	}
	var err error
	c.conn, err = nats.Connect(c.url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1), nats.ReconnectWait(4*pollEvery),
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {})) // broken connections are our own doing
	if err == nil {
		c.js, err = jetstream.New(c.conn, jetstream.WithDefaultTimeout(requestTimeout))
	}
	return c, err
}

// whole returns nil if every node is up to date, so that the cluster can lose any one.
func (c *cluster) whole(ctx context.Context) error {
	for i, monitor := range c.monitors {
		status, body, err := get(ctx, monitor, "/healthz")
		if err != nil {
			return err
		}
		if status != http.StatusOK {
			return fmt.Errorf("%s says %s", c.nodes[i].name(), body)
		}
	}
	return nil
}

// leader returns the node that leads a stream.
func (c *cluster) leader(ctx context.Context, s bus.Stream) (*process, error) {
	stream, err := c.js.Stream(ctx, s.Name())
	if err != nil {
		return nil, err
	}
	for _, node := range c.nodes {
		if info := stream.CachedInfo(); info.Config.Replicas == nodes && info.Cluster.Leader == node.name() {
			return node, nil
		}
	}
	return nil, fmt.Errorf("%s has no leader of %d replicas", s.Name(), nodes)
}

// repeatLog appends some of the log's newest records again, backward, as an ingest that has lost its lease might.
func (c *cluster) repeatLog(ctx context.Context, records uint64) error {
	stream, err := c.js.Stream(ctx, bus.Log.Name())
	if err != nil {
		return err
	}
	state, repeated := stream.CachedInfo().State, uint64(0)
	for ; repeated < min(records, state.Msgs); repeated++ {
		record, err := stream.GetMsg(ctx, state.LastSeq-repeated)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			break // trimmed meanwhile
		}
		if err == nil {
			_, err = c.js.Publish(ctx, record.Subject, record.Data)
		}
		if err != nil {
			return err
		}
	}
	if repeated == 0 {
		return errors.New("the log has no record to repeat")
	}
	return nil
}
