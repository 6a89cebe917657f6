package upgrade_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/testenv"
)

func TestOldRunsExportAndReplayExactly(t *testing.T) {
	t.Parallel()
	r := loadRecording(t)
	databaseURL, apiURL := restored(t)
	var files []string
	for _, id := range testenv.Query[string](t, databaseURL, `SELECT run_id::text FROM runs`) {
		exported := r.ask(t, apiURL, question{"risk", "/v1/runs/" + id + "/export", ""})
		files = append(files, testenv.File(t, id+".json", exported.Text))
	}
	testenv.Start(t, "tickmark", nil, "replay", "--file", files[0]).Expect(t, 0, "Its inputs are intact")

	if exec.CommandContext(t.Context(), "git", "cat-file", "-e", "9949aa5^{commit}").Run() != nil {
		t.Skip("the rest needs the first release's source, which is not in this checkout's history")
	}
	whole, err := os.ReadFile(files[0])
	testenv.Must(t, err)
	altered := testenv.File(t, "altered.json", strings.Replace(string(whole), `"failed":`, `"failed":1000,"was":`, 1))
	script := exec.Command("sh", append([]string{filepath.Join("..", "..", "scripts", "replay-engine-1"), altered}, files...)...)
	printed, _ := script.CombinedOutput()
	if identical := strings.Count(string(printed), "identical, bit for bit"); identical != len(files) || script.ProcessState.ExitCode() != 1 {
		t.Errorf("%d of %d are identical, and the altered one gives status %d:\n%s", identical, len(files), script.ProcessState.ExitCode(), printed)
	}
}
