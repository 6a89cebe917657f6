//go:build containers

package containers

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// project is a copy of the repository in which the compose file runs, under a name, and so on a network, of its own.
type project struct {
	t         *testing.T
	name, dir string
	env       []string
	token     string

	api, nats, postgres string // where each is published
	images              struct{ golang, nats, postgres string }
}

// newProject adds further compose files from testdata. Nothing is checked out or started yet.
func newProject(t *testing.T, files ...string) *project {
	p := &project{
		t: t, name: "tickmark-test-" + strings.ToLower(rand.Text()[:8]), dir: t.TempDir(),
		api: testenv.FreeAddress(t), nats: testenv.FreeAddress(t), postgres: testenv.FreeAddress(t),
	}
	p.images.golang, p.images.nats, p.images.postgres = goImage(t), natsImage(t), postgresImage(t)
	testenv.Must(t, os.Chmod(p.dir, 0o755)) // the cli reads it as another user
	for _, file := range files {
		write(t, filepath.Join(p.dir, file), read(t, filepath.Join("testdata", file)))
	}
	p.env = append(slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "TICKMARK_") || strings.HasPrefix(variable, "OTEL_") || strings.HasPrefix(variable, "COMPOSE_")
	}), "COMPOSE_PROJECT_NAME="+p.name, "COMPOSE_FILE="+strings.Join(slices.Concat([]string{"docker-compose.yml"}, files, []string{"here.yml"}), ":"))
	p.env = append(p.env, composeSettings(t)...)
	t.Cleanup(func() {
		if t.Failed() {
			logs, _ := p.shell("docker compose ps --all; docker compose logs --tail 30").CombinedOutput()
			t.Logf("%s", logs)
		}
		const remove = `docker compose --profile cli down --volumes --remove-orphans --timeout 1
			docker image ls --format '{{.Repository}}:{{.Tag}}' "$COMPOSE_PROJECT_NAME*" | xargs -r docker image rm`
		if output, err := p.shell(remove).CombinedOutput(); err != nil {
			t.Errorf("cleaning up: %v\n%s", err, output)
		}
	})
	return p
}

// composeSettings has `docker compose` lead to the one in bin/tools, if it leads nowhere yet.
func composeSettings(t *testing.T) []string {
	if exec.Command("docker", "compose", "version").Run() == nil {
		return nil
	}
	plugin, err := filepath.Abs(root + "/bin/tools/docker-compose")
	testenv.Must(t, err)
	config := t.TempDir()
	testenv.Must(t, os.Mkdir(config+"/cli-plugins", 0o700))
	testenv.Must(t, os.Symlink(plugin, config+"/cli-plugins/docker-compose"))
	return []string{"DOCKER_CONFIG=" + config, "DOCKER_HOST=" + command(t, "docker", "context", "inspect", "--format", "{{.Endpoints.docker.Host}}")}
}

// checkOut puts the working tree in the folder.
func (p *project) checkOut(moreNodes ...string) {
	command(p.t, "sh", "-ec", `(cd "$1"; rm -rf cmd internal migrations)
		cd "$0"; git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -xC "$1" --overwrite`, root, p.dir)
	p.adapt([]string{"migrate"}, moreNodes)
}

// checkOutRelease puts the first release in the folder, with today's Dockerfile, whose base image can be chosen.
func (p *project) checkOutRelease() {
	command(p.t, "sh", "-ec", `git -C "$0" archive "$1" | tar -xC "$2"; cp "$0/Dockerfile" "$2"`, root, released, p.dir)
	p.adapt([]string{"migrate", "ingest", "pricer", "api", "cli"}, nil)
}

// adapt writes all that differs from a user's machine: the base images, free ports, and the memory limits of Kubernetes.
func (p *project) adapt(built, moreNodes []string) {
	settings := map[string][]string{
		"api":      {fmt.Sprintf("ports: !override [%q]", p.api+":8080")},
		"nats":     {"image: " + p.images.nats, fmt.Sprintf("ports: !override [%q]", p.nats+":4222")},
		"postgres": {"image: " + p.images.postgres, "stop_signal: SIGINT", fmt.Sprintf("ports: [%q]", p.postgres+":5432")},
	}
	for _, node := range moreNodes {
		settings[node] = []string{"image: " + p.images.nats, "ports: !reset []"}
	}
	for _, service := range built {
		settings[service] = append(settings[service], fmt.Sprintf("build: {context: ., args: {GO_IMAGE: %q}}", p.images.golang))
	}
	for service, manifest := range map[string]string{"ingest": "ingest", "pricer": "pricer", "api": "api", "migrate": "migrate", "cli": "eod"} {
		limit := regexp.MustCompile(`limits: \{memory: (\d+[MG])i\}`).FindStringSubmatch(read(p.t, filepath.Join(root, "deploy/k8s", manifest+".yaml")))
		if limit == nil {
			p.t.Fatalf("%s.yaml sets no memory limit", manifest)
		}
		settings[service] = append(settings[service], "mem_limit: "+limit[1], "memswap_limit: "+limit[1])
	}
	text := "services:\n"
	for service, lines := range settings {
		text += fmt.Sprintf("  %s:\n    %s\n", service, strings.Join(lines, "\n    "))
	}
	write(p.t, filepath.Join(p.dir, "here.yml"), text)
}

func (p *project) shell(script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir, cmd.Env = p.dir, append(p.env, "TICKMARK_TOKEN="+p.token)
	return cmd
}

func (p *project) sh(script string) string {
	p.t.Helper()
	return run(p.t, p.shell(script))
}

// guide returns the commands of the manual's section on Docker Compose, by their headings.
func guide(t *testing.T) map[string]string {
	_, section, _ := strings.Cut(read(t, root+"/docs/deployment.md"), "\n## Docker Compose\n")
	section, _, _ = strings.Cut(section, "\n## ")
	steps := make(map[string]string)
	for part := range strings.SplitSeq(section, "\n### ") {
		heading, _, _ := strings.Cut(part, "\n")
		for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(part, -1) {
			steps[heading] += block[1]
		}
	}
	return steps
}

// follow runs the commands under a heading of the manual, with this project's port and name.
func (p *project) follow(heading string) string {
	p.t.Helper()
	script, found := guide(p.t)[heading]
	if !found {
		p.t.Fatalf("the manual has no commands under %q", heading)
	}
	script = strings.NewReplacer("127.0.0.1:8080", p.api, "tickmark_postgres", p.name+"_postgres").Replace(script)
	output := p.sh(script + `printf %s "$TICKMARK_TOKEN" > token`)
	p.token = read(p.t, filepath.Join(p.dir, "token"))
	return output
}

func (p *project) password(name string) string {
	return regexp.MustCompile(name + `_PASSWORD=(\w+)`).FindStringSubmatch(read(p.t, filepath.Join(p.dir, ".env")))[1]
}

func (p *project) database() string {
	return fmt.Sprintf("postgres://postgres:%s@%s/tickmark", p.password("POSTGRES"), p.postgres)
}

func (p *project) rows(sql string) []string {
	p.t.Helper()
	return testenv.Query[string](p.t, p.database(), sql)
}

func (p *project) awaitRows(sql string, want ...string) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if got := p.rows(sql); !slices.Equal(got, want) {
			return fmt.Errorf("%s gives %q, want %q", sql, got, want)
		}
		return nil
	})
}

// source is the NATS user, and the source, under which the tests publish.
const source = "import"

func (p *project) publisher() *stack.Client {
	b, err := bus.Connect(bus.Options{
		URL: fmt.Sprintf("nats://%s:%s@%s", source, p.password("NATS_IMPORT"), p.nats), InboxPrefix: "inbox.source." + source, Patience: testenv.Patience,
	})
	testenv.Must(p.t, err)
	p.t.Cleanup(b.Close)
	return &stack.Client{Bus: b}
}

func (p *project) containers(service string) []string {
	return strings.Fields(p.sh("docker compose ps --quiet " + service))
}

// wantNoneDied fails if a service has been restarted, for want of memory or any other reason, or runs with no limit.
func (p *project) wantNoneDied() {
	p.t.Helper()
	for _, id := range p.containers("ingest pricer api") {
		state := command(p.t, "docker", "inspect", "--format", "{{.Name}} {{.RestartCount}} {{.State.OOMKilled}} {{.HostConfig.Memory}}", id)
		if !regexp.MustCompile(` 0 false [1-9]\d+$`).MatchString(state) {
			p.t.Errorf("its name, restarts, death for want of memory, and limit are %s", state)
		}
	}
}
