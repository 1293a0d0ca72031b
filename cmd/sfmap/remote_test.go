package main

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestRemoteFilesKeepTheirSecretsAndTellOfAChange(t *testing.T) {
	t.Parallel()
	skipIfShort(t)
	const secret = "5ecr3t"
	w := newSparseWorkspace(t)
	files := http.FileServer(http.Dir(w.dir))
	server := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != secret && r.URL.Query().Get("sig") != secret {
			http.Error(rw, "not signed", http.StatusForbidden)
			return
		}
		files.ServeHTTP(rw, r)
	}))
	defer server.Close()
	w.edit("sfmap.toml", "sites.csv", server.URL+"/sites.csv?sv=1&sig="+secret)
	w.edit("sfmap.toml", "plots.csv", strings.Replace(server.URL, "://", "://ann:"+secret+"@", 1)+"/plots.csv")
	w.edit("sfmap.toml", "wetness.asc", server.URL+"/wetness.asc?sig="+secret)
	w.edit("sfmap.toml", "mask.asc", server.URL+"/mask.asc?sig="+secret)

	const predict, changed = "predict sfmap.toml --at plots.csv --to out/at.csv" + short, "was not made from the present"
	var said string
	hear := func(p *process) { said += p.stdout.String() + p.stderr.String() }
	for _, line := range []string{"check sfmap.toml", "run sfmap.toml", "validate sfmap.toml --factors 1 --folds 2"} {
		hear(w.ok(line + short))
	}
	hear(w.ok(predict))
	hear(w.fails(2, "check sfmap.toml --set lidar.path="+server.URL+"/absent.csv?sig="+secret, "absent.csv?***"))
	if strings.Contains(said, changed) {
		t.Errorf("nothing has changed, yet it said:\n%s", said)
	}
	check(t, os.Chtimes(w.path("wetness.asc"), time.Time{}, time.Now().Add(time.Hour)))
	hear(w.ok(predict, changed, "wetness.asc?***"))

	if strings.Contains(said, secret) {
		t.Errorf("it said:\n%s", said)
	}
	check(t, filepath.WalkDir(w.path("out"), func(path string, _ fs.DirEntry, err error) error {
		if content, _ := os.ReadFile(path); strings.Contains(path+string(content), secret) {
			t.Errorf("%s holds the secret", path)
		}
		return err
	}))
}
