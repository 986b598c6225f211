package report

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"looplog/export/batch"
	"looplog/export/report/typeface"
)

func TestFirstPageHoldsIdentityVerdictChecksAndChart(t *testing.T) {
	r := passedRecord(24)
	for i := range 60 {
		r.Fields[fmt.Sprint("field", i)] = strings.Repeat("long ", i)
	}
	pages := pdfPages(t, render(t, r, PDF, options("en")))
	wantAll(t, pages[0], r.ID, "L4711, L4712", "PASS", "plant-a",
		"840 to 860 °C for at least 2 h", "2 h 11 min", "Soak band", "rec1.ch24.pv", "Alarm")
	wantAll(t, strings.Join(pages, ""), "field59")
}

func TestEveryPageOfThePDFCarriesTheIDTheLabelsAndItsNumber(t *testing.T) {
	r := fullRecord()
	r.Alarms = slices.Repeat(r.Alarms, 150)
	pages := pdfPages(t, render(t, r, PDF, options("en")))
	for i, page := range pages {
		wantAll(t, page, r.ID, "SIMULATED DATA", "IMPORTED DATA", dataDigest, fmt.Sprintf("Page %d of %d", i+1, len(pages)))
	}
	wantAll(t, pages[len(pages)-1], "Data digest "+dataDigest+" Role Name Signature", r.ConfigDigest, r.Head,
		"looplog 1.2.3", "compliance with no standard")
}

func TestEverySectionShowsItsFacts(t *testing.T) {
	wantAll(t, renderedText(t, fullRecord(), options("en")),
		"UNDETERMINED", "A calibration is overdue.", "Uncertain: not before 2026-03-01 07:30:00", "UTC+08:00 (Asia/Shanghai)",
		"2026-03-01 00:00:00 to 2026-03-01 05:00:00 UTC", "by the condition “oven1.running”",
		"2 rec1.ch2.pv shimaden-fp93 °C 0.1 25.0 621.14 853.4 18000 0", "853.4 854.9", "whole degrees",
		"rec1.ch1.pv +1.5 °C CAL-77 2026-02-01 overdue", "anneal – Another pattern.",
		"Limit rec1.ch1.pv 881.7 °C 2 more are not listed.",
		"2026-03-01 09:30:00 2026-03-01 11:50:00 2 h 20 min oven1 3 2", "2026-03-01 09:32:00 2026-03-01 09:36:00 4 min oven1.ev1",
		"Setting oven1.pid.p 3.0 4.5", "2026-03-01 10:30:00 2026-03-01 10:45:00 15 min channels 1–4 no data",
		"Device lost rec1 no answer",
		"qa Hardness 58 HRC.", "qa Lot changed L4171 L4711, L4712 typing error")
}

func TestHTMLAndPDFSayTheSame(t *testing.T) {
	for _, language := range []string{"en", "zh"} {
		pdf := strings.Join(pdfPages(t, render(t, fullRecord(), PDF, options(language))), "")
		wantAll(t, pdf, htmlTexts(render(t, fullRecord(), HTML, options(language)))...)
	}
}

func TestTheChineseReportLeavesNoEnglishOfItsOwn(t *testing.T) {
	r := fullRecord()
	r.Fields = batch.Fields{"lot": "甲"}
	r.Notes = nil
	r.Events = nil
	r.Skipped = nil
	r.History = r.History[:1]
	names := regexp.MustCompile(`oven1[\w.-]*|rec1[\w.]*|shimaden-fp93|plant-a|Asia/Shanghai|` +
		`UTC|CAL|SHA|[0-9a-f]{64}|looplog( verify --batch)?`)
	text := names.ReplaceAllString(renderedText(t, r, options("zh")), "")
	if left := regexp.MustCompile(`[A-Za-z]{2,}`).FindAllString(text, -1); left != nil {
		t.Errorf("untranslated: %q", left)
	}
}

func TestUsersTextStaysText(t *testing.T) {
	r := passedRecord(1)
	r.ID = "一号炉-1"
	r.Name = hostileText
	r.Fields[hostileText] = hostileText
	r.Notes[0].Text = hostileText + "\n🔥𠮷"
	r.Alarms[0].Point = hostileText
	r.Alarms[0].To = r.End
	r.Channels[0].Unit = hostileText
	r.Channels[0].Point = hostileText
	r.Checks[0].Name = hostileText
	page := render(t, r, HTML, options("en"))
	if bytes.Contains(page, []byte("<script")) || bytes.Count(page, []byte("</svg>")) != bytes.Count(page, []byte("<svg")) {
		t.Error("a user's text became markup")
	}
	wantAll(t, strings.Join(htmlTexts(page), " "), hostileText+"🔥𠮷")
	pdf := strings.Join(pdfPages(t, render(t, r, PDF, options("en"))), "")
	wantAll(t, strings.ReplaceAll(pdf, "[U+20BB7]", "𠮷"), "一号炉-1", hostileText+"[U+1F525]𠮷")
}

func TestWithoutAFontEnglishWorksAndChineseWritesNothing(t *testing.T) {
	var b bytes.Buffer
	err := compose(fullRecord(), options("en")).WritePDF(&b, typeface.Sources{})
	if err != nil || strings.Contains(strings.Join(pdfPages(t, b.Bytes()), ""), "[U+") {
		t.Errorf("an English report needs a font: %v", err)
	}
	chineseName := passedRecord(1)
	chineseName.Fields["operator"] = "张"
	for language, r := range map[string]*batch.Record{"zh": passedRecord(1), "en": chineseName} {
		o := options(language)
		o.Font = latinOnlyFont(t)
		b.Reset()
		if err := Write(&b, r, PDF, o); !errors.Is(err, ErrNoFont) || !strings.Contains(err.Error(), "install") || b.Len() > 0 {
			t.Errorf("%s: got %v and %d bytes", language, err, b.Len())
		}
	}
}

func TestTheSameRecordGivesTheSameBytes(t *testing.T) {
	for _, format := range []Format{HTML, PDF, JSON} {
		first := render(t, fullRecord(), format, options("en"))
		if !bytes.Equal(first, render(t, fullRecord(), format, options("en"))) {
			t.Errorf("%s differs from run to run", format)
		}
	}
}

func TestAnOpenBatchWithNoSamplesSaysSo(t *testing.T) {
	r := &batch.Record{Batch: batch.Batch{ID: "a-1", Start: minute(0), Verdict: batch.Undetermined}, Until: minute(0)}
	wantAll(t, strings.Join(pdfPages(t, render(t, r, PDF, Options{})), ""),
		"STILL RUNNING", "Verdict so far", "No samples were recorded", "Alarms None recorded.")
}

func TestTheRepeatedHourOfSummerTimeIsNotAmbiguous(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2026, 10, 25, 0, 30, 0, 0, time.UTC)
	r := &batch.Record{Batch: batch.Batch{Start: batch.Time{Time: start}, End: batch.Time{Time: start.Add(time.Hour)}}}
	r.Until = r.End
	wantAll(t, renderedText(t, r, Options{Zone: berlin}),
		"Start 2026-10-25 02:30:00 End 2026-10-25 02:30:00 UTC+01:00 Duration 1 h Time zone UTC+02:00")
}

func TestJSONHasTheDocumentedKeys(t *testing.T) {
	r := passedRecord(1)
	addGap(r, 10, 20)
	var got struct {
		ID, Name, Start, End, Verdict, Digest, Site, Version string
		Fields                                               map[string]string
		Checks                                               []struct {
			Kind, Verdict string
			Value         float64
		}
		Gaps []struct{ Seconds float64 }
	}
	if err := json.Unmarshal(render(t, r, JSON, options("zh")), &got); err != nil {
		t.Fatal(err)
	}
	want := "{oven1-20260301-0800 oven1 2026-03-01T08:00:00.000+08:00 2026-03-01T13:00:00.000+08:00 pass " + dataDigest +
		" plant-a 1.2.3 map[lot:L4711, L4712 operator:night shift part:Gear shaft GS-204 rack:7] [{soak pass 7860}] [{600}]}"
	if fmt.Sprint(got) != want {
		t.Errorf("got  %v\nwant %s", got, want)
	}
}
