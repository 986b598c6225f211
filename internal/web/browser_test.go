package web

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/target"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"looplog/collector"
	"looplog/internal/status"
	"looplog/storage/point"
)

// markup would show an image, and so break the policy, if it were ever parsed.
const markup = `<img src=//x onerror=alert(1)>批"1`

func TestInChromium(t *testing.T) {
	browser := startChromium(t)
	for name, test := range map[string]func(*testing.T, chromium){
		"a value changes and is never frozen":             liveValues,
		"a large plant is searched for its faults":        largePlant,
		"a trend zooms from all to single samples":        zoomingATrend,
		"a trend is used by keyboard":                     trendByKeyboard,
		"the hour that summer time repeats is told apart": repeatedHour,
		"a lot is entered and its report opened":          enteringALot,
		"batches are found, overlaid and compared":        comparingBatches,
		"events are filtered":                             filteringEvents,
		"a password is asked for":                         signingIn,
		"every view fits a tablet in Chinese in the dark": tabletInChinese,
	} {
		t.Run(name, func(t *testing.T) { test(t, browser) })
	}
}

func liveValues(t *testing.T, browser chromium) {
	p := newPlant(t)
	p.append(ovenScan(time.Now(), 8500))
	b := p.open(browser, "live")
	b.see(".loop", "850.0 °C", "Setpoint 850.0", "Output 42.5 %", "Running")
	b.see(".strip", "1 of 1 online", "17.2 GB free", "central 4,200 waiting")
	p.append(ovenScan(time.Now(), 8701))
	b.see(".loop", "870.1 °C", "Event 1")
	p.append(spoiled(ovenScan(time.Now(), 0), point.Burnout))
	b.see(".pv", "Sensor open")

	noNumber := func(word string) {
		t.Helper()
		if text := b.see(".loop", word); regexp.MustCompile(`\d|Running`).MatchString(text) {
			t.Errorf("%s, and yet it shows %q", word, text)
		}
	}
	p.append(point.Offline("oven1", "shimaden-fp93", time.Now()))
	noNumber("Offline")
	p.append(ovenScan(time.Now().Add(-time.Minute), -5))
	b.see(".pv", "-0.5 °C")
	p.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].IntervalSeconds = 1 })
	noNumber("No recent data")
	p.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].IntervalSeconds = 120 })
	b.see(".pv", "-0.5 °C")

	b.expected = []string{"net::ERR_"}
	p.cfg.Listen = p.address()
	p.stop()
	noNumber("Not connected")
	p.append(ovenScan(time.Now(), 1230))
	p.start()
	b.see(".pv", "123.0 °C")
}

func largePlant(t *testing.T, browser chromium) {
	p := newPlant(t)
	var round []point.Scan
	p.setStatus(func(s *status.Status) {
		for i := range 130 {
			name := fmt.Sprint("meter", i)
			s.Buses[0].Devices = append(s.Buses[0].Devices, collector.DeviceStatus{Name: name, Model: "modbus", Online: true, IntervalSeconds: 120})
			round = append(round, point.Scan{Device: name, Model: "modbus", Time: time.Now(), Samples: []point.Sample{
				{Point: point.Online, Value: point.Bool(true)}, {Point: "power", Unit: "kW", Value: point.Decimal(int64(i), -1)},
			}})
		}
	})
	round[129] = spoiled(round[129], point.OverRange)
	p.append(append(round, ovenScan(time.Now(), 8500))...)
	b := p.open(browser, "live?q=meter128")
	if got := b.see(".device"); got != "meter128 modbus power 12.8 kW " {
		t.Errorf("the search shows %q", got)
	}
	b.show("live?troubled=1")
	b.until(`document.querySelectorAll(".device:not([hidden])").length == 1`)
	b.see(".device", "meter129", "Over range")
	b.show("live")
	b.see("main > button", "31 left")
	b.click("main > button")
	b.see(".device", "oven1", "meter129")
}

// spiked stores 20,000 s of a steady PV, the first tenth imported, with one spike and one bad sample.
func (p *plant) spiked() {
	stored := scans(morning, 4*time.Second, 5000, steady)
	stored[2500], stored[2502] = ovenScan(stored[2500].Time, 9999), spoiled(stored[2502], point.Burnout)
	for i := range 500 {
		stored[i].Imported = true
	}
	p.append(stored...)
}

func zoomingATrend(t *testing.T, browser chromium) {
	p := newPlant(t)
	p.spiked()
	b := p.open(browser, "trends?point=oven1.pv&from=all")
	b.drawn("to - from > 19e6")
	b.see(".drawing", "Band: min to max", "Imported", "Has bad samples", "999.9")

	left, y := b.place(".u-over", 0.48)
	right, _ := b.place(".u-over", 0.52)
	b.run(chromedp.DragAndDropXY(left, y, right, y))
	b.drawn("to - from < 1e6")
	zoomed := b.see(".drawing", "Every sample is shown", "999.9")
	if strings.Contains(zoomed, "Imported") {
		t.Errorf("measured samples are marked as imported: %s", zoomed)
	}
	b.run(chromedp.Reload())
	b.drawn("to - from < 1e6")

	b.click(".panel .end > button")
	b.see("dialog a.primary")
	file := p.want(http.StatusOK, "GET /"+evaluate[string](b, `document.querySelector("dialog a.primary").getAttribute("href")`), "").body
	if rows := strings.Count(file, "\n"); rows < 150 || rows > 250 || !strings.Contains(file, "999.9") || !strings.Contains(file, "burnout") {
		t.Errorf("the download has %d rows, or lacks the spike or the bad sample", rows)
	}
	b.run(chromedp.KeyEvent(kb.Escape))
	evaluate[int](b, "history.back(), 0")
	b.drawn("to - from > 19e6")
}

func trendByKeyboard(t *testing.T, browser chromium) {
	p := newPlant(t)
	p.spiked()
	b := p.open(browser, "trends?point=oven1.pv&from=2025-03-01+10:46&to=2025-03-01+10:48")
	tabTo := func(selector string) {
		t.Helper()
		for presses := 0; !evaluate[bool](b, "document.activeElement.matches(%q)", selector); presses++ {
			if b.run(chromedp.KeyEvent(kb.Tab)); presses > 60 {
				t.Fatalf("Tab does not reach %s", selector)
			}
		}
	}
	b.drawn("to - from == 120e3")
	tabTo(".chart")
	b.run(chromedp.KeyEvent("+"))
	b.drawn("to - from == 60e3")
	b.run(chromedp.KeyEvent(kb.ArrowLeft))
	b.drawn(fmt.Sprint("from == ", morning.Add(2*time.Hour+46*time.Minute+15*time.Second).UnixMilli()))
	b.run(chromedp.KeyEvent(kb.ArrowRight, chromedp.KeyModifiers(chromedp.ModifierShift)))
	b.see(".legend", "2025-03-01 10:46:48.000", "Sensor open")
	tabTo(".picker [type=search]")
	b.run(chromedp.KeyEvent("oven mv\r"))
	b.see(".legend", "oven1.pv", "oven1.mv", "42.5")
	b.until(`location.hash.includes("point=oven1.pv&point=oven1.mv")`)
}

func repeatedHour(t *testing.T, browser chromium) {
	p := newPlant(t, func(_ *Config, deps *Deps) { deps.Zone = must(time.LoadLocation("Europe/Berlin")) })
	start := time.Date(2025, 10, 26, 0, 0, 0, 0, time.UTC) // 02:00 for the first time
	p.append(scans(start, time.Minute, 120, func(i int) int64 { return int64(10 * i) })...)
	b := p.open(browser, "trends?point=oven1.pv&from=2025-10-26T00:00:00Z&to=2025-10-26T02:00:00Z")
	b.drawn("to - from == 7200e3")
	b.enter(".u-over", "+")
	b.drawn("to - from == 3600e3")
	b.until(`decodeURIComponent(location.hash).endsWith("from=2025-10-26+02:30+02:00&to=2025-10-26+02:30+01:00")`)
	b.run(chromedp.MouseClickXY(b.place(".u-over", 0.75)))
	b.see(".legend", "02:15:00+01:00", "75.0 30.0 59.5 89.0")
}

func enteringALot(t *testing.T, browser chromium) {
	p := newPlant(t)
	p.append(ovenScan(time.Now().Add(time.Hour), 8500)) // so that the stop need not wait for a scan
	b := p.open(browser, "batches")
	b.see(".furnace", "Idle")
	b.enter("[name=who]", "QA")
	b.enter(".furnace [name=lot]", "L42\r"+markup+"\r")
	b.see(".furnace .lots", "Next load", "L42", markup)
	b.click(".start-stop")
	b.see(".furnace", "In progress", "This load", "L42")
	p.append(ovenScan(time.Now(), 8500))
	b.click(".start-stop")
	b.enter("dialog [name=why]", "done\r")
	b.see(".furnace", "Idle", "No lot")

	b.click(".results .title")
	b.see(".record", "L42", markup, "Soak")
	b.enter("[name=note]", "door <b>opened</b>"+kb.Tab+"\r")
	b.see(".notes", "QA", "door <b>opened</b>")

	b.enter(".record [name=lot]", "xxxxx\r")
	b.see("h1", "xxxxx")
	b.click(".record .action button")
	b.run(chromedp.SetValue(chromedp.CSS("dialog [name=value]"), "L42, "+markup))
	b.enter("dialog [name=why]", "a wrong scan\r")
	b.until(`!document.querySelector("dialog") && !document.querySelector("h1").innerText.includes("xxxxx")`)

	opened := chromedp.WaitNewTarget(b.ctx, func(info *target.Info) bool { return strings.Contains(info.URL, "/report") })
	b.click("a.primary")
	select {
	case id := <-opened:
		p.attach(browser, chromedp.WithTargetID(id)).see("body", "L42", markup, "door <b>opened</b>", "a wrong scan")
	case <-time.After(browserPatience):
		t.Fatal("the report did not open")
	}
}

func comparingBatches(t *testing.T, browser chromium) {
	p := newPlant(t)
	for day, hotFrom := range []int{5, 10, 25} {
		p.load(morning.AddDate(0, 0, day), fmt.Sprint("L", day), hotFrom)
	}
	b := p.open(browser, "batches?verdict=fail")
	if got := b.see(".results .title"); got != "L2 " {
		t.Errorf("the failed batches are %q", got)
	}
	b.show("batches")
	b.see(".results .title", "L2 L1 L0")
	b.click(".results tr:nth-child(1) input")
	b.click(".results tr:nth-child(3) input")
	b.click("[name=overlay]")
	b.see(".legend", "L2 Fail", "L0 Pass")
	x, y := b.place(".u-over", 0.5)
	b.run(chromedp.MouseClickXY(x, y))
	b.see(".legend", "0:15:00", "504.0") // three fifths of the way up its ramp

	b.show("batches/checks")
	b.see(".drawing", "Batches: 3", "Limit of the newest batch", "L2 Fail 4 min 50 s")
	b.run(chromedp.MouseClickXY(b.place(".u-over", 0.05)))
	b.see(".drawing", "L0 Pass 24 min 50 s")
	b.show("batches")
	b.see(".results .title", "L2 L1 L0")
	b.enter("[name=search]", "l1\r")
	b.until(`document.querySelector(".results tbody").innerText.match(/L\d/g).join() == "L1"`)
}

func (p *plant) eventful() {
	start := time.Now().Add(-time.Hour)
	p.check(p.store.Append(p.Context(), scans(start, time.Minute, 4, func(i int) int64 { return []int64{1, 9000, 9000, 1}[i] }), []point.Event{
		{Time: start, Kind: point.EventDeviceLost, Device: "oven1", Message: markup},
		{Time: start, Kind: point.EventSettingChanged, Device: "oven1", Point: "pid1_i", Old: "120", New: "90", Message: "changed"},
	}))
}

func filteringEvents(t *testing.T, browser chromium) {
	p := newPlant(t)
	p.eventful()
	b := p.open(browser, "events")
	b.see("tbody", "Event 1 for 2 min", markup, "pid1_i 120 → 90")
	b.run(chromedp.Focus(chromedp.CSS("select")), chromedp.KeyEvent(kb.ArrowDown))
	b.until(`location.hash.includes("group=alarms") && document.querySelectorAll("tbody tr").length == 1`)
	b.click("tbody a")
	b.see(".legend", "oven1.pv", "900.0", "oven1.event1")
}

func signingIn(t *testing.T, browser chromium) {
	p := newPlant(t, withPassword)
	p.append(ovenScan(time.Now(), 8500))
	b := p.open(browser, "live")
	b.expected = []string{"401"}
	b.enter("[name=password]", "wrong\r")
	b.see(".banner", "The password is wrong.")
	b.run(chromedp.KeyEvent(testPassword + "\r"))
	b.see(".pv", "850.0")
	b.click(".tools > button:last-child")
	b.see("h1", "Sign in")
}

func tabletInChinese(t *testing.T, browser chromium) {
	p := newPlant(t)
	p.eventful()
	id := p.load(morning, strings.Repeat("W", 60), 5).ID
	p.append(ovenScan(time.Now(), 8500))
	b := p.open(browser, "live")
	b.run(chromedp.EmulateViewport(768, 1024, chromedp.EmulateTouch))
	b.click(".tools .square")
	b.click(".language")
	b.until(`document.documentElement.lang == "zh-CN" && document.documentElement.dataset.theme == "dark"`)
	for view, word := range map[string]string{
		"live": "设定值", "trends?point=oven1.pv&from=all": "900.0", "batches": "不合格", "batches/one?id=" + id: "要求",
		"batches/overlay?id=" + id: "光标处", "batches/checks": "共 1 个批次", "events": "仪表无响应",
	} {
		b.show(view)
		b.see("main", word)
		if spare := evaluate[int](b, "innerWidth - document.documentElement.scrollWidth"); spare < 0 {
			t.Errorf("%s is %d pixels too wide", view, -spare)
		}
	}
}
