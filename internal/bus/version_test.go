package bus

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"
)

// posing connects to a listener that only introduces itself, as a server of some version would.
func posing(t *testing.T, version, cluster string) *Bus {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		fmt.Fprintf(conn, "INFO {\"version\":%q,\"cluster\":%q,\"headers\":true,\"max_payload\":1048576}\r\n", version, cluster)
		for lines := bufio.NewScanner(conn); lines.Scan(); {
			if lines.Text() == "PING" {
				fmt.Fprint(conn, "PONG\r\n")
			}
		}
	}()
	b, err := Connect(Options{URL: "nats://" + listener.Addr().String()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	return b
}

func TestTheServersVersionIsChecked(t *testing.T) {
	if err := posing(t, "2.9.25", "").EnsureStreams(t.Context()); err == nil || !strings.Contains(err.Error(), "2.9.25 is too old") {
		t.Errorf("2.9 gave %v", err)
	}
	for _, c := range []struct {
		version, cluster string
		hazard           bool
	}{{"2.10.27", "", false}, {"2.10.27", "east", true}, {"2.11.0-RC.1", "east", true}, {"2.12.15", "east", false}, {"3.0.0", "east", false}} {
		if b := posing(t, c.version, c.cluster); b.checkVersion() != nil || (b.Hazard() != "") != c.hazard {
			t.Errorf("%+v: %v, %q", c, b.checkVersion(), b.Hazard())
		}
	}
}
