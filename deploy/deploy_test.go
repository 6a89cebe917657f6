// Package deploy_test runs the real programs on the NATS users and the database roles of this folder. The module in
// check/ tests the container and Kubernetes files.
package deploy_test

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// deployment is the servers and the three services, set up as docs/deployment.md says.
type deployment struct {
	nats     *testenv.NATSServer
	postgres string // host:port
	services map[string]*testenv.Process
	urls     map[string]string
}

func (d *deployment) natsURL(user string) string {
	return fmt.Sprintf("nats://%s:%s@%s", user, os.Getenv("NATS_"+strings.ToUpper(user)+"_PASSWORD"), d.nats.Address())
}

func (d *deployment) owner() string {
	return "postgres://tickmark:" + os.Getenv("DB_OWNER_PASSWORD") + "@" + d.postgres + "/tickmark?sslmode=disable"
}

func (d *deployment) reader() string {
	return "postgres://tickmark_reader:" + os.Getenv("DB_READER_PASSWORD") + "@" + d.postgres + "/tickmark?sslmode=disable"
}

func setPasswords(t *testing.T) {
	passwords, err := exec.Command("sh", "../scripts/passwords").Output()
	testenv.Must(t, err)
	for variable := range strings.FieldsSeq(string(passwords)) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
}

func deploy(t *testing.T) *deployment {
	setPasswords(t)
	d := &deployment{nats: testenv.ConfiguredNATS(t, "nats/users.conf"), services: map[string]*testenv.Process{}, urls: map[string]string{}}
	d.makeDatabase(t)
	for name, database := range map[string]string{"ingest": d.owner(), "pricer": d.owner(), "api": d.reader()} {
		d.services[name] = testenv.Start(t, name, []string{
			"TICKMARK_NATS_URL=" + d.natsURL(name), "TICKMARK_NATS_INBOX_PREFIX=inbox." + name, "TICKMARK_DATABASE_URL=" + database,
			"TICKMARK_HTTP=127.0.0.1:0", "TICKMARK_MIGRATE=false", "TICKMARK_KEEP_PROCESSED=1s",
		})
		d.urls[name] = d.services[name].Await(t, `url=(\S+)\n`)
	}
	d.command(t, "import", "migrate", "--grant-read", "tickmark_reader", "--database-url", d.owner()).Expect(t, cmdline.ExitDone, "can read")
	for _, url := range d.urls {
		d.await(t, url+"/readyz", `"status":"ready"`)
	}
	return d
}

// makeDatabase runs roles.sql as a superuser of another name, since the script makes its own tickmark.
func (d *deployment) makeDatabase(t *testing.T) {
	d.postgres = testenv.FreeAddress(t)
	address, err := net.ResolveTCPAddr("tcp", d.postgres)
	testenv.Must(t, err)
	cluster := testenv.Postgres(t, postgres.Config{Port: address.Port})
	testenv.Exec(t, cluster.URL("postgres"), `CREATE ROLE admin LOGIN SUPERUSER`)
	admin := cluster.URL("postgres") + "&user=admin"
	testenv.Exec(t, admin, `DROP DATABASE tickmark`)
	testenv.Exec(t, admin, `ALTER ROLE tickmark RENAME TO bootstrap`)
	testenv.StartCommand(t, exec.Command(cluster.Program("psql"), "--no-psqlrc", "--file", "postgres/roles.sql", admin)).Expect(t, 0, "CREATE DATABASE")
}

// command runs tickmark as a NATS user.
func (d *deployment) command(t *testing.T, user string, args ...string) *testenv.Process {
	return testenv.Start(t, "tickmark", []string{
		"TICKMARK_NATS_URL=" + d.natsURL(user), "TICKMARK_NATS_INBOX_PREFIX=inbox.source." + user, "TICKMARK_API_URL=" + d.urls["api"],
	}, args...)
}

func (d *deployment) connect(t *testing.T, user, inbox string) *bus.Bus {
	b, err := bus.Connect(bus.Options{URL: d.natsURL(user), InboxPrefix: inbox})
	testenv.Must(t, err)
	t.Cleanup(b.Close)
	return b
}

func (d *deployment) await(t *testing.T, url, pattern string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if _, body := stack.Fetch(t, url); !regexp.MustCompile(pattern).MatchString(body) {
			return fmt.Errorf("%s does not match %s:\n%s", url, pattern, body)
		}
		return nil
	})
}

func TestDeployment(t *testing.T) {
	d := deploy(t)
	if !t.Run("each user can do its job", d.testJobs) {
		return
	}
	t.Run("no user can do another's", d.testNATSLimits)
	t.Run("the api's role changes nothing", d.testReader)
	t.Run("the alerts' metrics exist", d.testAlerts)
	for name, service := range d.services {
		if strings.Contains(service.Output(), "Permissions Violation") {
			t.Errorf("%s lacks a permission", name)
		}
	}
}
