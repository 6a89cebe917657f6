package daemon_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// secret is in every password of these tests, right or wrong.
const secret = "hunter2"

// identity is a self-signed certificate for 127.0.0.1, which serves as authority, server and client.
type identity struct{ cert, key string }

func newIdentity(t *testing.T) identity {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testenv.Must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: rand.Text()}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true,
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	testenv.Must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	testenv.Must(t, err)
	file := func(kind string, der []byte) string {
		return testenv.File(t, "pem", string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})))
	}
	return identity{file("CERTIFICATE", certDER), file("PRIVATE KEY", keyDER)}
}

// securePostgres starts a cluster that takes TCP connections only over TLS, with a client certificate and a
// password. It returns the superuser's URL, and the address.
func securePostgres(t *testing.T, id identity) (superuser, address string) {
	address = testenv.FreeAddress(t)
	tcp, err := net.ResolveTCPAddr("tcp", address)
	testenv.Must(t, err)
	config := postgres.Config{Dir: t.TempDir()}
	testenv.Postgres(t, config).Stop()
	data := filepath.Join(config.Dir, "data")
	info, err := os.Stat(data)
	testenv.Must(t, err)
	for name, text := range map[string]string{
		"server.crt": readFile(t, id.cert), "server.key": readFile(t, id.key),
		"pg_hba.conf": "local all all trust\nhostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-ca\n",
	} {
		testenv.Must(t, os.WriteFile(filepath.Join(data, name), []byte(text), 0o600))
		testenv.Must(t, os.Chown(filepath.Join(data, name), int(info.Sys().(*syscall.Stat_t).Uid), -1))
	}
	config.Port, config.Settings = tcp.Port, []string{"ssl=on", "ssl_ca_file=server.crt"}
	superuser = testenv.Postgres(t, config).URL(postgres.Database)
	testenv.Exec(t, superuser, `CREATE ROLE risk LOGIN PASSWORD '`+secret+`/@x'; ALTER DATABASE tickmark OWNER TO risk`)
	return superuser, address
}

func (r *running) wantNoSecret(t *testing.T, paths ...string) {
	t.Helper()
	for _, path := range paths {
		if _, body := stack.Fetch(t, r.url+path); strings.Contains(body, secret) {
			t.Errorf("%s shows a secret: %s", path, body)
		}
	}
	if r.Stop(t, syscall.SIGTERM); strings.Contains(r.Output(), secret) {
		t.Errorf("a secret was logged:\n%s", r.Output())
	}
}

func TestTLSAndCredentials(t *testing.T) {
	id, stranger := newIdentity(t), newIdentity(t)
	superuser, address := securePostgres(t, id)
	nats := testenv.ConfiguredNATS(t, testenv.File(t, "nats.conf", fmt.Sprintf(
		"tls {cert_file: %[1]q, key_file: %[2]q, ca_file: %[1]q, verify: true}\nauthorization {user: risk, password: %[3]s}", id.cert, id.key, secret)))
	settings := func(password, authority string) []string {
		return servers(
			"nats://risk:"+password+"@"+nats.Address(),
			fmt.Sprintf("postgres://%s@%s/tickmark?sslmode=verify-full&sslrootcert=%s&sslcert=%s&sslkey=%s",
				url.UserPassword("risk", password+"/@x"), address, authority, id.cert, id.key),
			"TICKMARK_NATS_CA="+authority, "TICKMARK_NATS_CERT="+id.cert, "TICKMARK_NATS_KEY="+id.key, "TICKMARK_LOG_LEVEL=debug")
	}
	env := settings(secret, id.cert)
	all := []*running{start(t, "ingest", env), start(t, "pricer", env), start(t, "api", env)}
	for _, r := range all {
		r.awaitReady(t)
	}
	b, err := bus.Connect(bus.Options{URL: "nats://risk:" + secret + "@" + nats.Address(), CAFile: id.cert, CertFile: id.cert, KeyFile: id.key})
	testenv.Must(t, err)
	defer b.Close()
	client := stack.Client{Bus: b, APIURL: all[2].url}
	client.BookSample(t)
	client.WantSampleAt(t, 100)
	encrypted := testenv.Query[bool](t, superuser, `SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE usename = 'risk'`)
	if !slices.Equal(encrypted, []bool{true}) {
		t.Errorf("the sessions' use of TLS is %v", encrypted)
	}
	for _, r := range all {
		r.wantNoSecret(t, "/readyz", "/metrics")
	}

	for name, c := range map[string]struct {
		env            []string
		database, nats string
	}{
		"a wrong password":     {settings(secret+"wrong", id.cert), "password authentication failed", "(?i:authorization violation)"},
		"an unknown authority": {settings(secret, stranger.cert), "unknown authority", "unknown authority"},
	} {
		t.Run(name, func(t *testing.T) {
			r := start(t, "pricer", c.env)
			r.Await(t, `for=database reason=.*`+c.database)
			r.Await(t, `for=nats reason=.*`+c.nats)
			r.await(t, daemon.Unready, "unavailable", "unavailable")
			r.wantNoSecret(t, "/readyz", "/metrics")
		})
	}

	t.Run("the api serves HTTPS", func(t *testing.T) {
		r := start(t, "api", env, "--tls-cert", id.cert, "--tls-key", id.key)
		roots := x509.NewCertPool()
		roots.AppendCertsFromPEM([]byte(readFile(t, id.cert)))
		https := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}
		response, err := https.Get(r.url + "/v1/books")
		testenv.Must(t, err)
		defer response.Body.Close()
		if response.StatusCode != http.StatusOK || response.TLS == nil {
			t.Errorf("%s answers %s", r.url, response.Status)
		}
	})
}

func TestNATSCredentialsFile(t *testing.T) {
	newKey := func(create func() (nkeys.KeyPair, error)) (nkeys.KeyPair, string) {
		pair, err := create()
		testenv.Must(t, err)
		public, err := pair.PublicKey()
		testenv.Must(t, err)
		return pair, public
	}
	sign := func(claims jwt.Claims, by nkeys.KeyPair) string {
		token, err := claims.Encode(by)
		testenv.Must(t, err)
		return token
	}
	operator, operatorID := newKey(nkeys.CreateOperator)
	_, systemID := newKey(nkeys.CreateAccount)
	account, accountID := newKey(nkeys.CreateAccount)
	user, userID := newKey(nkeys.CreateUser)
	claims := jwt.NewAccountClaims(accountID)
	claims.Limits.DiskStorage, claims.Limits.MemoryStorage = jwt.NoLimit, jwt.NoLimit
	nats := testenv.ConfiguredNATS(t, testenv.File(t, "nats.conf", fmt.Sprintf(
		"operator: %q\nsystem_account: %s\nresolver: MEMORY\nresolver_preload {%[2]s: %q, %s: %q}", sign(jwt.NewOperatorClaims(operatorID), operator),
		systemID, sign(jwt.NewAccountClaims(systemID), operator), accountID, sign(claims, operator))))
	seed, err := user.Seed()
	testenv.Must(t, err)
	credentials, err := jwt.FormatUserConfig(sign(jwt.NewUserClaims(userID), account), seed)
	testenv.Must(t, err)

	env := servers(nats.URL(), testenv.Database(t))
	start(t, "ingest", env).Await(t, `for=nats reason=.*(?i:authorization violation)`)
	admitted := start(t, "ingest", env, "--nats-creds", testenv.File(t, "user.creds", string(credentials)))
	admitted.awaitReady(t)
	admitted.awaitMetric(t, `tickmark_leases_held{role="ingest"} 8`) // the one that is shut out keeps no lane from it
}

// A password with a character that should have been escaped is where parsers quote what they were given.
func TestMalformedURLsShowNoSecret(t *testing.T) {
	nats, database := testenv.NATS(t), testenv.Database(t)
	for _, env := range [][]string{
		servers("nats://risk:"+secret+"%zz@"+nats.Address(), database),
		servers("nats://risk:"+secret+" x@"+nats.Address(), database),
		servers("nats://risk:"+secret+"/x@"+nats.Address(), database),
		servers(nats.URL(), "postgres://risk:"+secret+"%zz@"+nats.Address()+"/risk"),
		servers(nats.URL(), database+"&password="+secret+"&connect_timeout=soon"),
		servers(nats.URL(), "password='"+secret),
	} {
		p := testenv.Start(t, "ingest", env, "--http", "127.0.0.1:0")
		if p.Expect(t, cmdline.ExitUnusable, "malformed"); strings.Contains(p.Output(), secret) {
			t.Errorf("%v shows a secret:\n%s", env, p.Output())
		}
	}
}
