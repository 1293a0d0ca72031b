package report

import (
	"context"
	"encoding/json"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

var base64Images = regexp.MustCompile(`data:image/png;base64,[^"]*`)

// inspector opens the report in frames of two widths, and writes what it finds there into its own body.
const inspector = `<!DOCTYPE html><meta charset="utf-8">
<iframe src="/report.html" width="360"></iframe><iframe src="/report.html" width="1280"></iframe>
<pre></pre>
<script>
onload = async () => {
  const found = [];
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
    const [median, width] = all("#maps figure").map(e => e.getBoundingClientRect());
    const widths = await Promise.all(all("image").map(e => new Promise(done => {
      const image = new Image();
      image.onload = image.onerror = () => done(image.naturalWidth);
      image.src = e.href.baseVal;
    })));
    found.push({
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      injected: all("script, img, [onerror]").length,
      figures: all("svg").filter(e => e.getBoundingClientRect().width > 200).length,
      images: widths.filter(w => w > 0).length,
      sideBySide: median.top === width.top,
      title: page.querySelector("h1").textContent,
      legend: all("#maps svg text").map(e => e.textContent).join("|"),
    });
  }
  document.querySelector("pre").textContent = JSON.stringify(found);
};
</script>`

// chromium returns the document at a URL once its scripts have run.
func chromium(t *testing.T, url string) string {
	t.Helper()
	browser, err := exec.LookPath("chromium")
	if err != nil {
		if os.Getenv("CI") != "" {
			t.Fatal(err)
		}
		t.Skip("chromium is not installed")
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(),
		"--virtual-time-budget=20000", "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	document, err := exec.CommandContext(ctx, browser, append(args, url)...).Output()
	if err != nil {
		t.Fatalf("chromium: %v", err)
	}
	return string(document)
}

func TestPageInABrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	const name = `"></text></svg><img src=x>&é`
	report := written(t, noise{name: name, variables: 2, bands: 6, factors: 3, plots: 100}.content())
	var fetched atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		page, ok := map[string]string{"/": inspector, "/report.html": report, "/favicon.ico": ""}[r.URL.Path]
		if !ok {
			fetched.Add(1)
		}
		_, _ = io.WriteString(w, page)
	}))
	defer server.Close()

	_, rest, _ := strings.Cut(chromium(t, server.URL), "<pre>")
	answer, _, _ := strings.Cut(rest, "</pre>")
	var frames []struct {
		Overflow, Injected, Figures, Images int
		SideBySide                          bool
		Title, Legend                       string
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(answer)), &frames); err != nil || len(frames) != 2 {
		t.Fatalf("the browser answered %q: %v", answer, err)
	}
	for i, f := range frames {
		// Figures: the data, extrapolation, 5 maps of two images each, 3 factors, 2 predictions, 2 comparisons, 6 traces.
		if f.Overflow > 0 || f.Injected > 0 || f.Figures != 20 || f.Images != 13 || f.SideBySide != (i == 1) {
			t.Errorf("frame %d: %+v", i, f)
		}
		if f.Title != "study"+name || !strings.Contains(f.Legend, fmt.Sprintf("|Median (t%s/ha)|2 km|", name)) {
			t.Errorf("frame %d has the title %q and the legends %q", i, f.Title, f.Legend)
		}
	}
	links := regexp.MustCompile(`(?:src|href)="[^#][^"]*`).FindAllString(base64Images.ReplaceAllString(report, "#"), 3)
	if links != nil || fetched.Load() > 0 {
		t.Errorf("the page reaches outside itself: %q, and %d requests", links, fetched.Load())
	}
}
