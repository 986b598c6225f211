package web

import (
	"mime"
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestAReportIsShownOrSavedAndKeepsALotAsText(t *testing.T) {
	fx := newFixture(t)
	path := "GET /api/v1/batches/" + fx.addBatch(morning, `批<b>"1"/..`, 5).ID + "/report"
	page := fx.wantStatus(http.StatusOK, path+"?language=zh", "")
	fx.wantContains(page.body, "批&lt;b&gt;", "合格")
	fx.wantContains(page.header.Get("Content-Security-Policy"), "default-src 'none'")
	fx.wantContains(page.header.Get("Content-Disposition"), "inline")

	saved := fx.wantStatus(http.StatusOK, path+"?format=json&download=true", "")
	kind, parameters, err := mime.ParseMediaType(saved.header.Get("Content-Disposition"))
	name := parameters["filename"]
	if err != nil || kind != "attachment" || !strings.HasSuffix(name, ".json") || strings.ContainsAny(name, `/"<`) {
		t.Errorf("saved as %s %q (%v)", kind, name, err)
	}
	id := fx.addBatch(morning.Add(time.Hour), "L2", 5).ID
	pdf := fx.wantStatus(http.StatusOK, "GET /api/v1/batches/"+id+"/report?format=pdf", "")
	if !strings.HasPrefix(pdf.body, "%PDF") {
		t.Errorf("got %.20q", pdf.body)
	}
}

func TestADownloadHoldsWhatWasAskedFor(t *testing.T) {
	fx := newFixture(t)
	id := fx.addBatch(morning, "L1", 5).ID
	const period = "GET /api/v1/export?point=oven1.pv&from=2025-03-01+08:10&to=2025-03-01+08:10:20"
	want := "time,oven1.pv [°C]\n2025-03-01T08:10:00.000+08:00,850.0\n2025-03-01T08:10:10.000+08:00,850.0\n"
	r := fx.wantStatus(http.StatusOK, period, "")
	if got := strings.ReplaceAll(r.body, "\r", ""); got != want {
		t.Errorf("got %q", got)
	}
	fx.wantContains(r.header.Get("Content-Disposition"), "attachment", ".csv")
	fx.wantContains(fx.wantStatus(http.StatusOK, period+"&excel=true&every=1m", "").body, "\ufeff", "mean")
	fx.wantContains(fx.wantStatus(http.StatusOK, period+"&layout=long", "").body, "oven1,pv,850.0,°C,good")
	fx.wantContains(fx.wantStatus(http.StatusOK, period+"&format=xlsx", "").body, "PK")
	if rows := strings.Count(fx.wantStatus(http.StatusOK, "GET /api/v1/export?batch="+id, "").body, "\n"); rows != 181 {
		t.Errorf("the batch has %d lines, want a heading and 180", rows)
	}
}
