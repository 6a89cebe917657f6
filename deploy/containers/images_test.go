//go:build containers

package containers

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
)

const (
	root = "../.."
	// released is the commit of the first release.
	released = "9949aa5"
)

// run returns what a command prints, and ends the test if it fails.
func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr strings.Builder
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%.300s: %v\n%s%s", strings.Join(cmd.Args, " "), err, output, &stderr)
	}
	return strings.TrimSpace(string(output))
}

func command(t *testing.T, program string, args ...string) string {
	t.Helper()
	return run(t, exec.Command(program, args...))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	testenv.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	testenv.Must(t, os.WriteFile(path, []byte(text), 0o644))
}

func present(image string) bool {
	return exec.Command("docker", "image", "inspect", image).Run() == nil
}

// official returns the image that a file names, if the engine has it.
func official(t *testing.T, file, name string) (string, bool) {
	image := regexp.MustCompile(`(?:image: |IMAGE=)(` + name + `:\S+)`).FindStringSubmatch(read(t, filepath.Join(root, file)))[1]
	t.Logf("%s is present: %v", image, present(image))
	return image, present(image)
}

// standIn is an image made of this machine's own files.
type standIn struct {
	name     string
	programs []string          // put in /usr/bin, with the libraries that they load
	paths    []string          // files and folders, at the same place
	files    map[string]string // by their place, with their text
	settings []string          // Dockerfile instructions
}

var library = regexp.MustCompile(`(?m)(/\S+) \(0x`)

// make returns the image's name. Its tag is a digest of the recipe, so that an image which is there can be kept.
func (s standIn) make(t *testing.T) string {
	t.Helper()
	recipe := sha256.New()
	fmt.Fprint(recipe, s.paths, s.files, s.settings)
	programs := make([]string, len(s.programs))
	for i, name := range s.programs {
		var err error
		programs[i], err = exec.LookPath(name)
		testenv.Must(t, err)
		fmt.Fprint(recipe, read(t, programs[i]))
	}
	image := fmt.Sprintf("tickmark-standin-%s:%x", s.name, recipe.Sum(nil)[:6])
	if present(image) {
		return image
	}
	dir := t.TempDir()
	write(t, dir+"/etc/passwd", "root:x:0:0::/root:/bin/sh\npostgres:x:999:999::/var/lib/postgresql:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n")
	write(t, dir+"/etc/group", "root:x:0:\npostgres:x:999:\nnogroup:x:65534:\n")
	for path, text := range s.files {
		write(t, dir+path, text)
	}
	const furnish = `cd "$0"; chmod 755 .; mkdir -p usr/bin bin root; mkdir -m 1777 tmp; ln -s /usr/bin/sh bin/sh; cp -L "$@" usr/bin`
	command(t, "sh", append([]string{"-ec", furnish, dir}, programs...)...)
	loaded, _ := exec.Command("ldd", slices.Concat(programs, executablesIn(s.paths))...).Output() // it fails for a static one
	paths := slices.Clone(s.paths)
	for _, m := range library.FindAllStringSubmatch(string(loaded), -1) {
		paths = append(paths, m[1])
	}
	slices.Sort(paths)
	arguments := []string{"-ec", `tar -cf "$0.tar" -C "$0" .; tar -rf "$0.tar" --dereference --hard-dereference -T -; docker import "$@"`, dir}
	for _, setting := range s.settings {
		arguments = append(arguments, "--change", setting)
	}
	cmd := exec.Command("sh", append(arguments, dir+".tar", image)...)
	cmd.Stdin = strings.NewReader(strings.Join(slices.Compact(paths), "\n"))
	run(t, cmd)
	return image
}

func executablesIn(folders []string) (programs []string) {
	for _, folder := range folders {
		for _, pattern := range []string{"bin/*", "lib/plpgsql.so"} {
			found, _ := filepath.Glob(filepath.Join(folder, pattern)) // the patterns are valid
			programs = append(programs, found...)
		}
	}
	return programs
}

// goImage has, in place of a network, a module proxy of files with what this release and the first one need.
func goImage(t *testing.T) string {
	if image, ok := official(t, "Dockerfile", "golang"); ok {
		return image
	}
	env := strings.Fields(command(t, "go", "env", "GOROOT", "GOMODCACHE", "GOVERSION"))
	proxy, old := filepath.Join(env[1], "cache", "download"), t.TempDir()
	command(t, "sh", "-ec", `git -C "$0" archive "$1" go.mod go.sum | tar -xC "$2"`, root, released, old)
	var modules []string
	for _, dir := range []string{root, old} {
		command(t, "go", "-C", dir, "mod", "download")
		for line := range strings.Lines(read(t, filepath.Join(dir, "go.sum"))) {
			fields := strings.Fields(line)
			version, _ := strings.CutSuffix(fields[1], "/go.mod")
			escaped := regexp.MustCompile(`[A-Z]`).ReplaceAllStringFunc(fields[0], func(c string) string { return "!" + strings.ToLower(c) })
			for _, kind := range []string{".mod", ".info", ".zip"} {
				if path := filepath.Join(proxy, escaped, "@v", version+kind); exists(path) && (kind != ".zip" || version == fields[1]) {
					modules = append(modules, path)
				}
			}
		}
	}
	paths := append(modules, "/etc/ssl/certs/ca-certificates.crt")
	for _, part := range []string{"VERSION", "go.env", "bin/go", "pkg", "src", "lib"} {
		paths = append(paths, filepath.Join(env[0], part))
	}
	return standIn{
		name: "golang", programs: []string{"sh", "make", "find", "mkdir", "touch"}, paths: paths,
		settings: []string{"ENV PATH=" + env[0] + "/bin:/usr/bin GOPATH=/go GOTOOLCHAIN=local GOPROXY=file://" + proxy + " GOLANG_VERSION=" + env[2]},
	}.make(t)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func natsImage(t *testing.T) string {
	if image, ok := official(t, "docker-compose.yml", "nats"); ok {
		return image
	}
	server := filepath.Join(t.TempDir(), "nats-server")
	command(t, "go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", server, "github.com/nats-io/nats-server/v2")
	return standIn{name: "nats", programs: []string{server, "wget"}, settings: []string{"ENV PATH=/usr/bin", `ENTRYPOINT ["nats-server"]`}}.make(t)
}

func postgresImage(t *testing.T) string {
	if image, ok := official(t, "docker-compose.yml", "postgres"); ok {
		return image
	}
	installed, err := postgres.Find()
	testenv.Must(t, err)
	bin := filepath.Dir(installed.Program("postgres"))
	return standIn{
		name: "postgres", programs: []string{"sh", "id", "mkdir", "chown", "chmod", "rm", "printenv", "setpriv", "locale"},
		paths: []string{filepath.Dir(bin), command(t, installed.Program("pg_config"), "--sharedir"), "/usr/share/zoneinfo/UTC", "/usr/share/zoneinfo/Etc", "/usr/share/zoneinfo/America"},
		files: map[string]string{"/entrypoint.sh": read(t, "testdata/postgres-entrypoint.sh")},
		settings: []string{
			"ENV PATH=" + bin + ":/usr/bin PGDATA=/var/lib/postgresql/data", `ENTRYPOINT ["sh", "/entrypoint.sh"]`, `CMD ["postgres"]`,
		},
	}.make(t)
}

// toolImage holds one program.
func toolImage(t *testing.T, program string) string {
	return standIn{name: program, programs: []string{program}, settings: []string{"ENV PATH=/usr/bin"}}.make(t)
}
