package report

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/internal/testenv"
)

// printInBrowser serves a page under the report's policy and returns the text of each sheet that a browser prints.
func printInBrowser(t *testing.T, page []byte) []string {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Security-Policy", ContentSecurityPolicy())
		w.Header().Set("Content-Type", HTML.ContentType())
		_, _ = w.Write(page)
	}))
	defer server.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	printed := filepath.Join(t.TempDir(), "printed.pdf")
	log, err := exec.CommandContext(ctx, testenv.Program(t, "chromium", "chromium"), "--headless", "--no-sandbox", "--disable-gpu",
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--enable-logging=stderr",
		"--no-pdf-header-footer", "--print-to-pdf="+printed, server.URL).CombinedOutput()
	if err != nil || strings.Contains(string(log), "Content Security Policy") {
		t.Fatalf("chromium: %v\n%s", err, log)
	}
	pdf, err := os.ReadFile(printed)
	if err != nil {
		t.Fatal(err)
	}
	return pdfPages(t, pdf)
}

func TestABrowserPrintsItUnderItsPolicyWithHeadingsAndNumbersOnEveryPage(t *testing.T) {
	r := fullRecord()
	r.Alarms = slices.Repeat(r.Alarms, 150)
	r.Notes[0].Text = hostileText + strings.Repeat("W", 400) + "!"
	pages := printInBrowser(t, render(t, r, HTML, options("en")))
	wantAll(t, pages[0], "UNDETERMINED", "2 h 11 min", "Soak band")
	for i, page := range pages {
		wantAll(t, page, r.ID, "SIMULATED DATA", fmt.Sprintf("Page %d of %d", i+1, len(pages)))
		if strings.Contains(page, "oven1.ev1") {
			wantAll(t, page, "From To Duration Alarm")
		}
	}
	all := strings.Join(pages, "")
	if got := strings.Count(stripSpace(all), "4minoven1.ev1"); got != len(r.Alarms) {
		t.Errorf("%d alarms were printed", got)
	}
	wantAll(t, all, r.Notes[0].Text)
}
