package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile(name)
	must(t, err)
	return text
}

// checkout returns a module that holds package vec and the given files.
func checkout(t *testing.T, files map[string][]byte) string {
	root := t.TempDir()
	must(t, os.CopyFS(filepath.Join(root, vecDir), os.DirFS(filepath.Join("../..", vecDir))))
	files["go.mod"], files["go.sum"] = read(t, "../../go.mod"), read(t, "../../go.sum")
	for name, text := range files {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(root, name)), 0o755))
		must(t, os.WriteFile(filepath.Join(root, name), text, 0o644))
	}
	return root
}

func TestOutputMeansWhatItsDescriptionDoes(t *testing.T) {
	description := read(t, "testdata/sample.kernel.go")
	root := checkout(t, map[string][]byte{
		"sample/sample.kernel.go": description,
		"sample/sample_test.go":   read(t, "testdata/sample_test.go"),
		"plain/plain.go":          bytes.TrimPrefix(description, []byte("//go:build ignore\n")),
	})
	must(t, run(filepath.Join(root, "sample")))
	for _, args := range [][]string{{"vet", "./sample"}, {"test", "-gcflags=./plain=-d=fmahash=qn", "./sample"}} {
		cmd := exec.Command("go", args...)
		cmd.Dir = root
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("go %s: %v\n%s", args[0], err, out)
		}
	}
}

func TestRefusals(t *testing.T) {
	for body, want := range map[string]string{
		"for i := range x { x[2*i] = 1 }":                      "an index must be",
		"for range x { x[0] = 1 }":                             "a store must be",
		"last := 0.0; for i := range x { last += x[i] }":       "from one lane to the next",
		"for i := range x { if x[i] > 0 { return } }":          "left early",
		"for i := range x { for j := range i { x[i+j] = 0 } }": "cannot depend on another loop",
		"for i := range x { x[i] = float64(uint64(x[i])) }":    "only an int can be converted",
		"for i := range x { for x[i] > 1 { x[i] /= 2 } }":      "constant bounds",
		"for i := range x { x[i] = y }":                        "undefined: y",
	} {
		root := checkout(t, map[string][]byte{"p/p.kernel.go": []byte("package p\n//kernel:vector\nfunc f(x []float64) {\n" + body + "\n}")})
		if _, err := generate(filepath.Join(root, "p")); err == nil || !strings.Contains(err.Error(), "p.kernel.go:4:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want the line and %q", body, err, want)
		}
	}
}
