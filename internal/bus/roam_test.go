package bus

import (
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

func TestOnlyAReplicaWithNoLeaderIsDisbelieved(t *testing.T) {
	for _, c := range []struct {
		replicas int
		cluster  *jetstream.ClusterInfo
		believed bool
	}{{1, nil, true}, {1, &jetstream.ClusterInfo{}, true}, {3, &jetstream.ClusterInfo{Leader: "a"}, true}, {3, &jetstream.ClusterInfo{}, false}} {
		err := checkLeader(&jetstream.StreamInfo{Config: jetstream.StreamConfig{Replicas: c.replicas}, Cluster: c.cluster})
		if (err == nil) != c.believed || err != nil && !isPassing(err) {
			t.Errorf("%d replicas and %+v gave %v", c.replicas, c.cluster, err)
		}
	}
}
