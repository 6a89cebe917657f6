package postgres

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// MinVersion is the oldest major version that can hold Tickmark's schema.
const MinVersion = 14

// EnvBin is the environment variable that names the folder of Postgres's programs, in place of a search.
const EnvBin = "TICKMARK_POSTGRES_BIN"

// ErrNotInstalled is returned when no usable Postgres server is on the machine.
var ErrNotInstalled = fmt.Errorf("no Postgres server of version %d or later is installed; run `sudo apt-get install postgresql` "+
	"or `brew install postgresql@17`, or set %s to the folder that holds initdb and postgres", MinVersion, EnvBin)

// Installation is one set of Postgres's programs.
type Installation struct {
	Bin     string // their folder
	Version int    // major
}

// Program returns the path of one of the programs, such as psql or pg_dump.
func (i Installation) Program(name string) string { return filepath.Join(i.Bin, name) }

// Find returns the newest installed Postgres.
func Find() (Installation, error) {
	found := installations()
	if len(found) == 0 {
		return Installation{}, ErrNotInstalled
	}
	return slices.MaxFunc(found, func(a, b Installation) int { return a.Version - b.Version }), nil
}

// findFor returns the Postgres that can open a data folder: the major version that made it, or any for a new one.
func findFor(data string) (Installation, error) {
	text, err := os.ReadFile(filepath.Join(data, "PG_VERSION"))
	if errors.Is(err, os.ErrNotExist) {
		return Find()
	}
	if err != nil {
		return Installation{}, err
	}
	version := strings.TrimSpace(string(text))
	for _, i := range installations() {
		if strconv.Itoa(i.Version) == version {
			return i, nil
		}
	}
	return Installation{}, fmt.Errorf("%s was made by Postgres %s, which is not installed, and has been left untouched; "+
		"install that version beside any other (postgresql-%[2]s or postgresql@%[2]s), or set %s to its programs", data, version, EnvBin)
}

var versionPattern = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

func installations() []Installation {
	var found []Installation
	for _, folder := range candidates() {
		server, err := filepath.EvalSymlinks(filepath.Join(folder, "postgres"))
		if err != nil || !filepath.IsAbs(server) {
			continue
		}
		bin := filepath.Dir(server)
		seen := slices.ContainsFunc(found, func(i Installation) bool { return i.Bin == bin })
		if _, err := os.Stat(filepath.Join(bin, "initdb")); err != nil || seen {
			continue
		}
		output, _ := exec.Command(server, "--version").Output() // a program that fails has no version
		if match := versionPattern.FindSubmatch(output); match != nil {
			if version, _ := strconv.Atoi(string(match[1])); version >= MinVersion {
				found = append(found, Installation{bin, version})
			}
		}
	}
	return found
}

// candidates lists the folders that may hold the server. Debian and Homebrew both keep it off the PATH.
func candidates() []string {
	if bin := os.Getenv(EnvBin); bin != "" {
		bin, _ = filepath.Abs(bin) // a folder that cannot be named holds nothing
		return []string{bin}
	}
	folders := filepath.SplitList(os.Getenv("PATH"))
	if output, err := exec.Command("pg_config", "--bindir").Output(); err == nil {
		folders = append(folders, strings.TrimSpace(string(output)))
	}
	for _, pattern := range []string{
		"/usr/lib/postgresql/*/bin",
		"/usr/pgsql-*/bin",
		"/opt/homebrew/opt/postgresql*/bin",
		"/usr/local/opt/postgresql*/bin",
		"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
		"/Applications/Postgres.app/Contents/Versions/*/bin",
	} {
		matches, _ := filepath.Glob(pattern) // the patterns are valid
		folders = append(folders, matches...)
	}
	return folders
}
