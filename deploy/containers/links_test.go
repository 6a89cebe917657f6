//go:build containers

package containers

import (
	"fmt"
	"io"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/testenv"
)

// longestStall is what the manual promises, with the default lease, while a link stays cut.
const longestStall = time.Minute

const clusterSettings = `
include ./server.conf
server_name: $NODE
cluster { name: test, port: 6222, routes: ["nats://nats:6222", "nats://nats2:6222", "nats://nats3:6222"] }
`

func (p *project) address(container string) string {
	return command(p.t, "docker", "inspect", "--format", "{{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", container)
}

// firewall drops packets as they reach a container, so that the sender hears of nothing. Its rules are in that
// container's own network namespace, and never in the host's.
type firewall struct {
	*project
	image string
	cut   []string  // the containers that have rules
	since time.Time // the first of them
}

func (f *firewall) nft(container, script string) {
	cmd := exec.Command("docker", "run", "--rm", "--network", "container:"+container, "--cap-add", "NET_ADMIN", f.image, "nft", script)
	run(f.t, cmd)
}

// drop loses what some containers send to another, or only what a further match of nft's selects.
func (f *firewall) drop(from []string, to, match string) {
	var addresses []string
	for _, container := range from {
		addresses = append(addresses, f.address(container))
	}
	f.nft(to, fmt.Sprintf("add table ip cut; add chain ip cut arriving { type filter hook input priority 0; }; add rule ip cut arriving ip saddr { %s } %s drop",
		strings.Join(addresses, ", "), match))
	if f.cut == nil {
		f.since = time.Now()
	}
	if !slices.Contains(f.cut, to) {
		f.cut = append(f.cut, to)
	}
}

func (f *firewall) part(one string, others ...string) {
	f.drop(others, one, "")
	for _, other := range others {
		f.drop([]string{one}, other, "")
	}
}

func (f *firewall) mend() {
	for _, container := range f.cut {
		f.nft(container, "delete table ip cut")
	}
	f.cut = nil
}

// leader returns the container that leads a stream, once all its replicas are up to date.
func (p *project) leader(s bus.Stream) (container string) {
	conn, err := nats.Connect(fmt.Sprintf("nats://api:%s@%s", p.password("NATS_API"), p.nats), nats.CustomInboxPrefix("inbox.api"))
	testenv.Must(p.t, err)
	defer conn.Close()
	testenv.Eventually(p.t, func() error {
		reply, err := conn.Request("$JS.API.STREAM.INFO."+s.Name(), nil, time.Second)
		if err != nil {
			return err
		}
		var info struct {
			Cluster struct {
				Leader   string
				Replicas []struct{ Current bool }
			}
		}
		testenv.Must(p.t, json.Unmarshal(reply.Data, &info, json.MatchCaseInsensitiveNames(true)))
		if c := info.Cluster; c.Leader == "" || len(c.Replicas) != 2 || !c.Replicas[0].Current || !c.Replicas[1].Current {
			return fmt.Errorf("the stream is %s", reply.Data)
		}
		container = p.containers(info.Cluster.Leader)[0]
		return nil
	})
	return container
}

func TestCutLinks(t *testing.T) {
	p := newProject(t, "cluster.yml")
	f := &firewall{project: p, image: toolImage(t, "nft")}
	p.checkOut("nats2", "nats3")
	write(t, filepath.Join(p.dir, "deploy/nats/cluster.conf"), clusterSettings)
	p.sh(`sh scripts/passwords > .env; docker compose build; docker compose up --detach --wait --scale pricer=2`)
	l := startLoad(t, p.publisher())
	pricers, nodes, postgres := p.containers("pricer"), p.containers("nats nats2 nats3"), p.containers("postgres")[0]
	isolate := func(node string) {
		f.part(node, slices.DeleteFunc(slices.Clone(nodes), func(other string) bool { return other == node })...)
	}

	for _, c := range []struct {
		name string
		cut  func()
	}{
		{"a pricer from Postgres", func() { f.part(pricers[0], postgres) }},
		{"Postgres's answers to a pricer", func() { f.drop([]string{postgres}, pricers[1], "") }},
		{"every open connection of the pricers to Postgres, as when a firewall forgets them", func() {
			ports := strings.Join(p.rows(`SELECT DISTINCT client_port::text FROM pg_stat_activity WHERE client_port > 0`), ", ")
			f.drop(pricers, postgres, "tcp sport { "+ports+" }")
			for _, pricer := range pricers {
				f.drop([]string{postgres}, pricer, "tcp dport { "+ports+" }")
			}
		}},
		{"a pricer from NATS", func() { f.part(pricers[0], nodes...) }},
		{"a pricer's requests to NATS", func() {
			for _, node := range nodes {
				f.drop(pricers[1:], node, "")
			}
		}},
		{"the node that the publisher is connected to, from its peers", func() { isolate(p.containers("nats")[0]) }},
		{"the leader of the input stream from its peers", func() { isolate(p.leader(bus.Input)) }},
		{"the leader of the log from its peers", func() { isolate(p.leader(bus.Log)) }},
	} {
		p.awaitRows(`SELECT count(*)::text FROM core.leases l JOIN core.workers w ON w.id = owner AND expires_at > now() WHERE l.role = 'pricer' GROUP BY owner`, "8", "8")
		p.leader(bus.Log)
		l.step()
		c.cut()
		l.step()
		stall := time.Since(f.since)
		t.Logf("%s: stalled for %.1f s", c.name, stall.Seconds())
		if stall > longestStall {
			t.Errorf("%s: the stall was longer than %v", c.name, longestStall)
		}
		l.step()
		f.mend()
		l.step()
	}
	importThroughACut(p, f, l, nodes)
	l.wantUndisturbed(p)
	p.awaitRows(`SELECT halted FROM core.leases WHERE halted IS NOT NULL`)
	p.wantNoneDied()
}

// importThroughACut has NATS take a client's message, while every acknowledgement is lost.
func importThroughACut(p *project, f *firewall, l *load, nodes []string) {
	t, client := p.t, p.name+"-client"
	p.leader(bus.Input)
	var output testenv.Output
	cmd := p.shell(`docker compose run --rm --no-deps -T --name ` + client + ` cli import ticks -`)
	cmd.Stdout, cmd.Stderr = &output, &output
	file, err := cmd.StdinPipe()
	testenv.Must(t, err)
	defer file.Close()
	testenv.Must(t, cmd.Start())
	testenv.Eventually(t, func() error {
		return p.shell(`docker compose exec -T nats wget -q -O - http://127.0.0.1:8222/connz | grep -q "tickmark import"`).Run()
	})
	f.drop(nodes, client, "")
	ticks := l.nextTicks()
	_, err = io.WriteString(file, strings.Join(ticks.items, "\n"))
	testenv.Must(t, err)
	file.Close()
	p.awaitRows(`SELECT count(*)::text FROM ticks`, fmt.Sprint(l.steps*bus.Partitions))
	const twoRetries = 7 * time.Second
	time.Sleep(twoRetries)
	f.mend()
	if err := cmd.Wait(); err != nil || !strings.Contains(output.String(), "16 ticks") {
		t.Errorf("the import ended with %v: %s", err, &output)
	}
	l.step()
}
