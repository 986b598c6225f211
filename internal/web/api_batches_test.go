package web

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"looplog/export/batch"
)

func TestBatchesAreFoundByLotFurnacePeriodAndVerdict(t *testing.T) {
	fx := newFixture(t)
	fx.addBatch(morning, "L1, L10", 5)
	fx.addBatch(morning.AddDate(0, 0, 1), "L100", 25)
	for query, want := range map[string]string{
		"":                       "L100;L1, L10;",
		"lot=L10":                "L1, L10;",
		"search=l10":             "L100;L1, L10;",
		"verdict=fail":           "L100;",
		"verdict=pass":           "L1, L10;",
		"name=oven2":             "",
		"from=2025-03-02":        "L100;",
		"limit=1":                "L100;…",
		"point=oven1.*&limit=1":  "L100;…",
		"point=oven1.mv":         "",
		"search=%27+OR+1%3D1+--": "",
	} {
		list := getJSON[batchList](fx, "batches?"+query)
		got := ""
		for _, b := range list.Batches {
			got += b.Fields["lot"] + ";"
		}
		if list.Truncated {
			got += "…"
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestACheckIsListedBatchByBatch(t *testing.T) {
	fx := newFixture(t)
	for day, inBandFrom := range []int{5, 10, 25} {
		fx.addBatch(morning.AddDate(0, 0, day), "L", inBandFrom)
	}
	fx.wantStatus(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`)
	checks := getJSON[checkList](fx, "checks?name=oven1").Checks
	var seconds []float64
	for _, v := range checks[0].Values {
		seconds = append(seconds, v.Value)
	}
	if len(checks) != 1 || !slices.Equal(seconds, []float64{1490, 1190, 290}) || checks[0].Values[2].Verdict != batch.Fail {
		t.Errorf("got %+v", checks)
	}
}

func TestLotsAndNotesAreTakenBeforeDuringAndAfterABatch(t *testing.T) {
	fx := newFixture(t)
	fx.append(ovenScan(time.Now().Add(time.Hour), 8500)) // so that the stop need not wait for a scan
	fx.wantStatus(http.StatusNoContent, "POST /api/v1/batches/oven1/fields", `{"fields":{"lot":"L1"},"add":true}`)
	if f := getJSON[furnaceList](fx, "furnaces").Furnaces[0]; f.Open != nil || f.NextFields["lot"] != "L1" {
		t.Fatalf("before: %+v", f)
	}
	fx.wantStatus(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1","fields":{"part":"齿轮"}}`)
	fx.wantStatus(http.StatusConflict, "POST /api/v1/batches", `{"name":"oven1"}`)
	fx.wantStatus(http.StatusNoContent, "POST /api/v1/batches/oven1/fields", `{"fields":{"lot":"L2"},"add":true}`)
	path := "batches/" + getJSON[furnaceList](fx, "furnaces").Furnaces[0].Open.ID
	fx.wantContains(fx.wantStatus(http.StatusOK, "POST /api/v1/"+path+"/stop", "").body, `"lot":"L1, L2"`)
	fx.wantStatus(http.StatusNoContent, "POST /api/v1/"+path+"/fields", `{"fields":{"lot":"L3"},"who":"QA","why":"wrong label"}`)
	fx.wantStatus(http.StatusNoContent, "POST /api/v1/"+path+"/notes", `{"text":"door opened"}`)

	b := getJSON[batchDetail](fx, path)
	if b.Open() || b.Fields["lot"] != "L3" || b.Fields["part"] != "齿轮" ||
		b.Notes[0].Who != "web 127.0.0.1" || strings.Join(b.Curves, " ") != "oven1.pv oven1.sp" {
		t.Errorf("after: %+v", b)
	}
	history := must(fx.book.Record(t.Context(), b.ID)).History
	if !slices.ContainsFunc(history, func(a batch.Act) bool {
		return a.Old == "L1, L2" && a.Who == "QA" && a.Why == "wrong label"
	}) {
		t.Errorf("the correction is not on record: %+v", history)
	}
}
