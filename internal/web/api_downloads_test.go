package web

import (
	"mime"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestAReportIsShownOrSavedAndKeepsALotAsText(t *testing.T) {
	p := newPlant(t)
	path := "GET /api/v1/batches/" + p.load(morning, `批<b>"1"/..`, 5).ID + "/report"
	page := p.want(http.StatusOK, path+"?language=zh", "")
	p.contains(page.body, "批&lt;b&gt;", "合格")
	p.contains(page.header.Get("Content-Security-Policy"), "default-src 'none'")
	p.contains(page.header.Get("Content-Disposition"), "inline")

	saved := p.want(http.StatusOK, path+"?format=json&download=true", "")
	kind, parameters, err := mime.ParseMediaType(saved.header.Get("Content-Disposition"))
	if name := parameters["filename"]; err != nil || kind != "attachment" || !strings.HasSuffix(name, ".json") || strings.ContainsAny(name, `/"<`) {
		t.Errorf("saved as %s %q (%v)", kind, name, err)
	}
	if pdf := p.want(http.StatusOK, "GET /api/v1/batches/"+p.load(morning.Add(time.Hour), "L2", 5).ID+"/report?format=pdf", ""); !strings.HasPrefix(pdf.body, "%PDF") {
		t.Errorf("got %.20q", pdf.body)
	}
}

func TestADownloadHoldsWhatWasAskedFor(t *testing.T) {
	p := newPlant(t)
	id := p.load(morning, "L1", 5).ID
	const period = "GET /api/v1/export?point=oven1.pv&from=2025-03-01+08:10&to=2025-03-01+08:10:20"
	want := "time,oven1.pv [°C]\n2025-03-01T08:10:00.000+08:00,850.0\n2025-03-01T08:10:10.000+08:00,850.0\n"
	r := p.want(http.StatusOK, period, "")
	if got := strings.ReplaceAll(r.body, "\r", ""); got != want {
		t.Errorf("got %q", got)
	}
	p.contains(r.header.Get("Content-Disposition"), "attachment", ".csv")
	p.contains(p.want(http.StatusOK, period+"&excel=true&every=1m", "").body, "\ufeff", "mean")
	p.contains(p.want(http.StatusOK, period+"&layout=long", "").body, "oven1,pv,850.0,°C,good")
	p.contains(p.want(http.StatusOK, period+"&format=xlsx", "").body, "PK")
	if rows := strings.Count(p.want(http.StatusOK, "GET /api/v1/export?batch="+id, "").body, "\n"); rows != 181 {
		t.Errorf("the batch has %d lines, want a heading and 180", rows)
	}
}
