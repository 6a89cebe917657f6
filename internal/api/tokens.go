package api

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/tickmark/tickmark/internal/report"
)

// Token is an entry of the tokens file. The secret is 130 random bits, so a fast hash is as good as a slow one.
type Token struct {
	Name         string `yaml:"name"`
	SHA256       string `yaml:"sha256"`
	report.Scope `yaml:",inline"`
}

type tokenFile struct {
	Tokens []Token `yaml:"tokens"`
}

func hashOf(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// check never quotes the hash's field, where a secret may have been pasted by mistake.
func (t *Token) check(earlier []Token) error {
	_, notHex := hex.DecodeString(t.SHA256)
	switch {
	case t.Name == "":
		return errors.New("a token has no name")
	case notHex != nil || len(t.SHA256) != 2*sha256.Size || t.SHA256 != strings.ToLower(t.SHA256):
		return fmt.Errorf("token %q: sha256 must be 64 lower-case hex digits; make tokens with `tickmark token create`", t.Name)
	case t.AllBooks == (len(t.Books) > 0) || slices.Contains(t.Books, ""):
		return fmt.Errorf("token %q needs either the names of its books or all books", t.Name)
	case slices.ContainsFunc(earlier, func(e Token) bool { return e.Name == t.Name || e.SHA256 == t.SHA256 }):
		return fmt.Errorf("token %q exists already; revoke it first, or choose another name", t.Name)
	}
	return nil
}

// ReadTokens returns the entries of a tokens file.
func ReadTokens(path string) ([]Token, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("read the tokens file, which `tickmark token create` makes: %w", err)
	}
	var file tokenFile
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&file); err != nil && !errors.Is(err, io.EOF) {
		if !utf8.Valid(text) {
			return nil, fmt.Errorf("%s is not UTF-8; save it again as that", path)
		}
		// The parser's own words can quote the file, so only its line number is passed on.
		return nil, fmt.Errorf("%s is not a tokens file%s: it holds tokens, a list with name, sha256, and books or all_books", path, lineOf(err))
	}
	for i := range file.Tokens {
		if err := file.Tokens[i].check(file.Tokens[:i]); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return file.Tokens, nil
}

func lineOf(err error) string {
	var line int
	_, rest, _ := strings.Cut(err.Error(), "line ")
	if _, err := fmt.Sscanf(rest, "%d", &line); err != nil {
		return ""
	}
	return fmt.Sprintf(" (line %d)", line)
}

// CreateToken adds a token to the file, which it creates if need be, and returns the secret: the only copy.
func CreateToken(path, name string, scope report.Scope) (secret string, err error) {
	tokens, err := ReadTokens(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	secret = "tm_" + rand.Text()
	token := Token{name, hashOf(secret), scope}
	if err := token.check(tokens); err != nil {
		return "", err
	}
	return secret, writeTokens(path, append(tokens, token))
}

// RevokeToken removes a token from the file.
func RevokeToken(path, name string) error {
	tokens, err := ReadTokens(path)
	if err != nil {
		return err
	}
	i := slices.IndexFunc(tokens, func(t Token) bool { return t.Name == name })
	if i < 0 {
		return fmt.Errorf("%s has no token named %q", path, name)
	}
	return writeTokens(path, slices.Delete(tokens, i, i+1))
}

// writeTokens replaces the file in one step, so that a running api never reads half of it.
func writeTokens(path string, tokens []Token) error {
	text, err := yaml.Marshal(tokenFile{tokens})
	if err != nil {
		return err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	draft, err := os.CreateTemp(filepath.Dir(path), ".tokens-*")
	if err != nil {
		return fmt.Errorf("write %s: %w", path, err)
	}
	defer os.Remove(draft.Name())
	if old, absent := os.Stat(path); absent == nil {
		err = draft.Chmod(old.Mode().Perm())
	}
	_, failed := draft.Write(text)
	if err := errors.Join(err, failed, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// Tokens is a tokens file as it stands: a change to it holds from the next request on.
type Tokens struct {
	path string

	mu      sync.Mutex
	version fs.FileInfo // of the file that entries came from
	entries []Token
}

// LoadTokens opens a tokens file. The empty path gives nil, which is no access control.
func LoadTokens(path string) (*Tokens, error) {
	if path == "" {
		return nil, nil
	}
	t := &Tokens{path: path}
	if _, err := t.current(); err != nil {
		return nil, err
	}
	return t, nil
}

// current fails while the file is missing or broken: a revocation with a slip in it must not leave the token valid.
func (t *Tokens) current() ([]Token, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now, err := os.Stat(t.path)
	if err == nil && t.version != nil && os.SameFile(now, t.version) && now.ModTime().Equal(t.version.ModTime()) && now.Size() == t.version.Size() {
		return t.entries, nil
	}
	entries, err := ReadTokens(t.path)
	if err != nil {
		return nil, err
	}
	t.version, t.entries = now, entries
	return entries, nil
}

// find returns the token that a secret belongs to, or nil. It compares every entry, each in constant time.
func (t *Tokens) find(secret string) (*Token, error) {
	entries, err := t.current()
	var found *Token
	hash := []byte(hashOf(secret))
	for i := range entries {
		if subtle.ConstantTimeCompare(hash, []byte(entries[i].SHA256)) == 1 {
			found = &entries[i]
		}
	}
	return found, err
}
