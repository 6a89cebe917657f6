package check_test

import (
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	"github.com/compose-spec/compose-go/v2/types"
)

func loadCompose(t *testing.T, env []string) (*types.Project, error) {
	options := must(cli.NewProjectOptions([]string{filepath.Join(root, "docker-compose.yml")}, cli.WithEnv(env), cli.WithProfiles([]string{"*"})))
	return options.LoadProject(t.Context())
}

func TestComposeHasNoDefaultPasswords(t *testing.T) {
	if _, err := loadCompose(t, nil); err == nil || !strings.Contains(err.Error(), "_PASSWORD") {
		t.Errorf("got %v", err)
	}
}

func TestCompose(t *testing.T) {
	project := must(loadCompose(t, strings.Fields(string(must(exec.Command("sh", filepath.Join(root, "scripts/passwords")).Output())))))
	for _, name := range []string{"nats", "postgres", "ingest", "pricer", "api"} {
		if s := project.Services[name]; s.HealthCheck == nil || len(s.Profiles) > 0 {
			t.Errorf("%s does not start by default, with a health check", name)
		}
	}
	for service, file := range map[string]string{"nats": "deploy/nats/users.conf", "postgres": "deploy/postgres/roles.sql"} {
		for _, name := range regexp.MustCompile(`\w+_PASSWORD`).FindAllString(read(file), -1) {
			if project.Services[service].Environment[name] == nil {
				t.Errorf("%s is not given %s", service, name)
			}
		}
	}
	for name, s := range project.Services {
		t.Run(name, func(t *testing.T) {
			for _, port := range s.Ports {
				if port.HostIP != "127.0.0.1" {
					t.Errorf("port %s is open to the network", port.Published)
				}
			}
			if s.Image != project.Services["migrate"].Image {
				checkServerFiles(t, &s)
				return
			}
			c := composeContainer(t, &s)
			checkConnections(t, project, c.env)
			if name != "cli" {
				c.check(t)
				return
			}
			var known []string
			for _, command := range []string{"tickmark eod", "tickmark resume", "tickmark token list"} {
				known = append(known, help(t, variableInHelp, strings.Fields(command)...)...)
			}
			for variable := range c.env {
				if !slices.Contains(known, variable) {
					t.Errorf("no command reads %s", variable)
				}
			}
		})
	}
}

// checkServerFiles wants each mounted folder to exist, with the configuration file that the command names.
func checkServerFiles(t *testing.T, s *types.ServiceConfig) {
	config := ""
	if i := slices.Index(s.Command, "--config"); i >= 0 {
		config = s.Command[i+1]
	}
	for _, volume := range s.Volumes {
		if volume.Type != types.VolumeTypeBind {
			continue
		}
		if _, err := os.Stat(volume.Source + strings.TrimPrefix(config, volume.Target)); err != nil {
			t.Error(err)
		}
	}
}

func composeContainer(t *testing.T, s *types.ServiceConfig) *container {
	c := &container{command: slices.Concat(s.Entrypoint, s.Command), env: map[string]string{}, files: map[string]string{}}
	for name, value := range s.Environment {
		c.env[name] = *value
	}
	for _, volume := range s.Volumes {
		if volume.Source == "tokens" && strings.Contains(read("Dockerfile"), "/tokens "+volume.Target+"\n") {
			c.files[volume.Target+"/tokens.yaml"] = ""
		}
	}
	for _, port := range s.Ports {
		c.ports = append(c.ports, int(port.Target))
	}
	if s.HealthCheck != nil {
		test := s.HealthCheck.Test
		if !slices.Equal(test[:3], []string{"CMD", "tickmark", "health"}) {
			t.Fatalf("the image cannot run %v", test)
		}
		help(t, flagInHelp, test[1:]...)
		c.ports, c.probes = append(c.ports, portOf(test[3])), []string{"/readyz"}
	}
	return c
}

// checkConnections wants each URL to name a service and its port, with a password that the service has for the user.
func checkConnections(t *testing.T, project *types.Project, env map[string]string) {
	passwords := map[string]string{"tickmark": "DB_OWNER_PASSWORD", "tickmark_reader": "DB_READER_PASSWORD"}
	for name, host := range map[string]string{"TICKMARK_NATS_URL": "nats:4222", "TICKMARK_DATABASE_URL": "postgres:5432", "TICKMARK_API_URL": "api:8080"} {
		if env[name] == "" {
			continue
		}
		u := must(url.Parse(env[name]))
		server, exists := project.Services[u.Hostname()]
		if !exists || u.Host != host {
			t.Errorf("%s names %s", name, u.Host)
		}
		if u.User == nil {
			continue
		}
		user := u.User.Username()
		variable := passwords[user]
		if u.Scheme == "nats" {
			variable = "NATS_" + strings.ToUpper(user) + "_PASSWORD"
			wantInbox(t, user, env["TICKMARK_NATS_INBOX_PREFIX"])
		}
		if password, _ := u.User.Password(); server.Environment[variable] == nil || *server.Environment[variable] != password {
			t.Errorf("%s does not have the password of %s", name, user)
		}
	}
}

func TestTheImage(t *testing.T) {
	_, image, _ := strings.Cut(read("Dockerfile"), "\nFROM scratch\n")
	if !regexp.MustCompile(`(?m)^USER [1-9]\d*:[1-9]\d*$`).MatchString(image) {
		t.Error("it does not run as a numbered user other than root")
	}
	if build := must(exec.Command("make", "-n", "-C", root, "build").Output()); !strings.Contains(string(build), "CGO_ENABLED=0 ") {
		t.Errorf("an empty image needs static programs, and they are built by %s", build)
	}
	const format = `{{if and .Module .Module.Main}}{{.ImportPath}}{{end}}`
	for path := range strings.FieldsSeq(string(must(exec.Command("go", "list", "-C", root, "-deps", "-f", format, "./cmd/...").Output()))) {
		if folder := strings.Split(path, "/")[3]; !strings.Contains(read(".dockerignore"), "\n!"+folder+"\n") {
			t.Errorf(".dockerignore leaves out %s", path)
		}
	}
}
