package bus

import (
	"fmt"
	"slices"
)

// release is a server's major and minor version.
type release [2]int

var (
	// oldestServer is the first with subject transforms in a stream, which file messages into lanes.
	oldestServer = release{2, 10}
	// oldestCluster is the first that is known to forget the id of a message which a replicated stream has refused.
	oldestCluster = release{2, 12}
)

// precedes reports whether a server's version is older than a release. One that cannot be read is not.
func precedes(version string, r release) bool {
	var have release
	_, err := fmt.Sscanf(version, "%d.%d", &have[0], &have[1])
	return err == nil && slices.Compare(have[:], r[:]) < 0
}

func (b *Bus) checkVersion() error {
	if version := b.conn.ConnectedServerVersion(); precedes(version, oldestServer) {
		return fmt.Errorf("nats-server %s is too old: Tickmark needs 2.10 or later, and 2.12 or later in a cluster", version)
	}
	return nil
}

// Hazard describes a known way in which this server can lose a publisher's message, or is empty. The services go on
// all the same: if they stopped, the input stream would fill, and that is when it happens.
func (b *Bus) Hazard() string {
	version := b.conn.ConnectedServerVersion()
	if b.conn.ConnectedClusterName() == "" || !precedes(version, oldestCluster) {
		return ""
	}
	return fmt.Sprintf("a cluster of nats-server %s can acknowledge the retry of a refused message, with sequence 0, and not store it; upgrade to 2.12 or later", version)
}
