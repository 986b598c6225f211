package web

import (
	"mime"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/export/batch"
)

func TestBatchesAreFoundByLotFurnacePeriodAndVerdict(t *testing.T) {
	p := newPlant(t)
	p.load(morning, "L1, L10", 5)
	p.load(morning.AddDate(0, 0, 1), "L100", 25)
	for query, want := range map[string]string{
		"": "L100;L1, L10;", "lot=L10": "L1, L10;", "search=l10": "L100;L1, L10;", "verdict=fail": "L100;", "verdict=pass": "L1, L10;", "name=oven2": "",
		"from=2025-03-02": "L100;", "limit=1": "L100;…", "point=oven1.*&limit=1": "L100;…", "point=oven1.mv": "", "search=%27+OR+1%3D1+--": "",
	} {
		list, got := getJSON[batchList](p, "batches?"+query), ""
		for _, b := range list.Batches {
			got += b.Fields["lot"] + ";"
		}
		if got += map[bool]string{true: "…"}[list.Truncated]; got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestACheckIsListedBatchByBatch(t *testing.T) {
	p := newPlant(t)
	for day, hotFrom := range []int{5, 10, 25} {
		p.load(morning.AddDate(0, 0, day), "L", hotFrom)
	}
	p.want(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`)
	checks := getJSON[checkList](p, "checks?name=oven1").Checks
	var seconds []float64
	for _, v := range checks[0].Values {
		seconds = append(seconds, v.Value)
	}
	if len(checks) != 1 || !slices.Equal(seconds, []float64{1490, 1190, 290}) || checks[0].Values[2].Verdict != batch.Fail {
		t.Errorf("got %+v", checks)
	}
}

func TestLotsAndNotesAreTakenBeforeDuringAndAfterABatch(t *testing.T) {
	p := newPlant(t)
	p.append(ovenScan(time.Now().Add(time.Hour), 8500)) // so that the stop need not wait for a scan
	p.want(http.StatusNoContent, "POST /api/v1/batches/oven1/fields", `{"fields":{"lot":"L1"},"add":true}`)
	if f := getJSON[furnaceList](p, "furnaces").Furnaces[0]; f.Open != nil || f.NextFields["lot"] != "L1" {
		t.Fatalf("before: %+v", f)
	}
	p.want(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1","fields":{"part":"齿轮"}}`)
	p.want(http.StatusConflict, "POST /api/v1/batches", `{"name":"oven1"}`)
	p.want(http.StatusNoContent, "POST /api/v1/batches/oven1/fields", `{"fields":{"lot":"L2"},"add":true}`)
	path := "batches/" + getJSON[furnaceList](p, "furnaces").Furnaces[0].Open.ID
	p.contains(p.want(http.StatusOK, "POST /api/v1/"+path+"/stop", "").body, `"lot":"L1, L2"`)
	p.want(http.StatusNoContent, "POST /api/v1/"+path+"/fields", `{"fields":{"lot":"L3"},"who":"QA","why":"wrong label"}`)
	p.want(http.StatusNoContent, "POST /api/v1/"+path+"/notes", `{"text":"door opened"}`)

	b := getJSON[batchDetail](p, path)
	if b.Open() || b.Fields["lot"] != "L3" || b.Fields["part"] != "齿轮" || b.Notes[0].Who != "web 127.0.0.1" || strings.Join(b.Curves, " ") != "oven1.pv oven1.sp" {
		t.Errorf("after: %+v", b)
	}
	history := must(p.book.Record(t.Context(), b.ID)).History
	if !slices.ContainsFunc(history, func(a batch.Act) bool { return a.Old == "L1, L2" && a.Who == "QA" && a.Why == "wrong label" }) {
		t.Errorf("the correction is not on record: %+v", history)
	}
}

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
