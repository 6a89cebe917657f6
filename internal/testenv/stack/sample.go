package stack

import (
	"fmt"
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

// The sample is one call, for tests that only need to see the pipeline work. At second 0 it has a year to run.
const (
	SampleMarket = `{"underlying":"ACME","time":"2025-01-06T15:00:00Z","currency":"USD","vol":0.2,"rate":0.05,"yield":0}`
	SampleTrade  = `{"id":"T1","book":"desk","underlying":"ACME","quantity":10,"type":"call","strike":100,` +
		`"start":"2025-01-06T15:00:00Z","expiry":"2026-01-06T15:00:00Z"}`
)

// SampleTick returns a tick of the sample's underlying, at a second from 0 to 59.
func SampleTick(second int, price float64) string {
	return fmt.Sprintf(`{"underlying":"ACME","time":"2025-01-06T15:00:%02dZ","price":%v}`, second, price)
}

// BookSample publishes the sample, with a tick at 100, and waits until it is valued.
func (c *Client) BookSample(t testing.TB) {
	t.Helper()
	c.MustPublish(t, domain.KindMarket, SampleMarket)
	c.MustPublish(t, domain.KindTick, SampleTick(0, 100))
	c.MustPublish(t, domain.KindTrade, SampleTrade)
}

// WantSampleAt checks that the api shows the sample's Black-Scholes price at a spot.
func (c *Client) WantSampleAt(t testing.TB, spot float64) {
	t.Helper()
	var page struct {
		Items []struct {
			Spot     float64        `json:"spot"`
			Price    float64        `json:"price"`
			ValuedAt domain.Instant `json:"valued_at"`
		} `json:"items"`
	}
	if c.Get(t, "/v1/valuations?trade=T1", &page); len(page.Items) != 1 {
		t.Fatalf("the sample has %d valuations", len(page.Items))
	}
	got := page.Items[0]
	const K, r, sigma = 100, 0.05, 0.2
	T := 1 - float64(got.ValuedAt.Time().Second())/(365*24*3600)
	N := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	d1 := (math.Log(spot/K) + (r+sigma*sigma/2)*T) / (sigma * math.Sqrt(T))
	want := spot*N(d1) - K*math.Exp(-r*T)*N(d1-sigma*math.Sqrt(T))
	if got.Spot != spot || math.Abs(got.Price-want) > 1e-12*spot {
		t.Fatalf("the sample is worth %v at spot %v; want %v at %v", got.Price, got.Spot, want, spot)
	}
}
