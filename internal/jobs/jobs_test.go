package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/jobs"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

const ttl = 2 * time.Second

// The question is cut into several parts, though all its positions are in one underlying.
const question = `"book":"desk","spot_shift":[-0.1,0,0.1],"vol_shift":[0,0.1],"by":"book"`

func start(t *testing.T) (s *stack.Stack, want string) {
	t.Parallel()
	options := stack.Options{}
	options.Lease.TTL = ttl
	s = stack.Start(t, options)
	s.BookSample(t)
	trades := make([]string, 4200)
	for i := range trades {
		trades[i] = fmt.Sprintf(`{"id":"%d","book":"desk","underlying":"ACME","quantity":%d,"strike":%v,"expiry":"2026-01-06"}`, i, i%9-4|1, 60+float64(i)/50)
	}
	s.MustPublish(t, "trade", "["+strings.Join(trades, ",")+"]")
	status, want := post(t, s, "{"+question+"}")
	if status != http.StatusOK {
		t.Fatal(want)
	}
	return s, want
}

func post(t *testing.T, s *stack.Stack, body string) (int, string) {
	response, err := http.Post(s.APIURL+"/v1/scenarios", "application/json", strings.NewReader(body))
	testenv.Must(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	testenv.Must(t, err)
	return response.StatusCode, string(answer)
}

// await checks the answer of the newest job.
func await(t *testing.T, s *stack.Stack, want string) {
	t.Helper()
	var list report.Page[report.Job]
	s.Get(t, "/v1/jobs", &list)
	client, err := apiclient.New(s.APIURL, "")
	testenv.Must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	got, err := client.Calculate(ctx, "/v1/jobs/"+list.Items[0].ID+"/result", nil, nil, func(*report.Job) {})
	if testenv.Must(t, err); string(got) != want {
		t.Errorf("the job gave\n%s\nand the api\n%s", got, want)
	}
	if s.Get(t, "/v1/jobs", &list); list.Items[0].PartsDone != 3 || testenv.Query[int](t, s.DatabaseURL, `SELECT count(*) FROM core.job_parts`)[0] != 0 {
		t.Errorf("the job is %+v, or has left parts behind", list.Items[0])
	}
}

func TestAnyNumberOfPricersGiveTheSameBits(t *testing.T) {
	s, want := start(t)
	for range 2 {
		post(t, s, `{"job":true,`+question+"}")
		await(t, s, want)
		ctx, stop := context.WithCancel(context.Background())
		ended := make(chan error)
		go func() {
			ended <- jobs.Run(ctx, jobs.Config{Bus: testenv.Bus(t, s.NATSURL), Store: s.Store, Log: testenv.Logger(t), TTL: ttl})
		}()
		defer func() {
			stop()
			testenv.Must(t, <-ended)
		}()
	}
}

// stuck starts a job whose parts cannot be finished until release is called.
func stuck(t *testing.T, s *stack.Stack) (release func()) {
	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.job_parts ADD CONSTRAINT stuck CHECK (output IS NULL)`)
	if status, answer := post(t, s, `{"job":true,`+question+"}"); status != http.StatusAccepted {
		t.Fatal(answer)
	}
	js := testenv.JetStream(t, s.NATSURL)
	testenv.Eventually(t, func() error {
		if queue, err := js.Stream(t.Context(), bus.JobStream); err != nil || queue.CachedInfo().State.Msgs == 0 {
			return errors.Join(errors.New("no part is queued"), err)
		}
		var list report.Page[report.Job]
		if s.Get(t, "/v1/jobs", &list); list.Items[0].Parts == 0 || list.Items[0].Status != report.Running {
			return errors.New("the job has not begun")
		}
		return nil
	})
	return func() { testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.job_parts DROP CONSTRAINT stuck`) }
}

func TestAJobOutlivesItsPricerAndItsQueue(t *testing.T) {
	s, want := start(t)
	js := testenv.JetStream(t, s.NATSURL)
	release := stuck(t, s)
	s.Stop()
	// A worker takes a part and is never heard of again, and the coordinator's hold is left to run out.
	consumer, err := js.Consumer(t.Context(), bus.JobStream, "pricers")
	testenv.Must(t, err)
	_, err = consumer.Next(jetstream.FetchMaxWait(testenv.Patience))
	testenv.Must(t, err)
	testenv.Exec(t, s.DatabaseURL, `UPDATE core.jobs SET held_until = now() + interval '1 second'`)
	release()
	s.Restart(t)
	await(t, s, want)

	release = stuck(t, s)
	testenv.Must(t, js.DeleteStream(t.Context(), bus.JobStream))
	release()
	await(t, s, want)
}
