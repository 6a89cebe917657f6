package testenv

import (
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// JetStream returns a plain client, as a publisher or an operator would have, until the test ends.
func JetStream(t testing.TB, url string) jetstream.JetStream {
	t.Helper()
	conn, err := nats.Connect(url)
	Must(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(Patience))
	Must(t, err)
	return js
}

// Subscribe returns a subscription that the server already knows of.
func Subscribe(t testing.TB, url, subject string) *nats.Subscription {
	t.Helper()
	conn := JetStream(t, url).Conn()
	subscription, err := conn.SubscribeSync(subject)
	Must(t, err)
	Must(t, conn.FlushTimeout(Patience))
	return subscription
}
