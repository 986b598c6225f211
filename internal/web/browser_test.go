// This file tests the page in Chromium, as a user works it.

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

// markup would show an image, and so violate the content security policy, if it were ever parsed.
const markup = `<img src=//x onerror=alert(1)>批"1`

func TestInChromium(t *testing.T) {
	browser := startChromium(t)
	for name, test := range map[string]func(*testing.T, chromium){
		"a value changes and is never frozen":             testLiveValues,
		"a large plant is searched for its faults":        testLargePlant,
		"a trend zooms from all to single samples":        testTrendZoom,
		"a trend is used by keyboard":                     testTrendByKeyboard,
		"the hour that summer time repeats is told apart": testRepeatedHour,
		"a lot is entered and its report opened":          testLotEntry,
		"batches are found, overlaid and compared":        testBatchComparison,
		"events are filtered":                             testEventFilter,
		"a password is asked for":                         testSignIn,
		"every view fits a tablet in Chinese in the dark": testTabletInChinese,
	} {
		t.Run(name, func(t *testing.T) { test(t, browser) })
	}
}

func testLiveValues(t *testing.T, browser chromium) {
	fx := newFixture(t)
	fx.append(ovenScan(time.Now(), 8500))
	b := fx.openTab(browser, "live")
	b.waitText(".loop", "850.0 °C", "Setpoint 850.0", "Output 42.5 %", "Running")
	b.waitText(".strip", "1 of 1 online", "17.2 GB free", "central 4,200 waiting")
	fx.append(ovenScan(time.Now(), 8701))
	b.waitText(".loop", "870.1 °C", "Event 1")
	fx.append(withBadPV(ovenScan(time.Now(), 0), point.Burnout))
	b.waitText(".pv", "Sensor open")

	wantNoNumber := func(word string) {
		t.Helper()
		if text := b.waitText(".loop", word); regexp.MustCompile(`\d|Running`).MatchString(text) {
			t.Errorf("%s, and yet it shows %q", word, text)
		}
	}
	fx.append(point.Offline("oven1", "shimaden-fp93", time.Now()))
	wantNoNumber("Offline")
	fx.append(ovenScan(time.Now().Add(-time.Minute), -5))
	b.waitText(".pv", "-0.5 °C")
	fx.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].IntervalSeconds = 1 })
	wantNoNumber("No recent data")
	fx.setStatus(func(s *status.Status) { s.Buses[0].Devices[0].IntervalSeconds = 120 })
	b.waitText(".pv", "-0.5 °C")

	b.expectedConsole = []string{"net::ERR_"}
	fx.cfg.Listen = fx.address()
	fx.stop()
	wantNoNumber("Not connected")
	fx.append(ovenScan(time.Now(), 1230))
	fx.start()
	b.waitText(".pv", "123.0 °C")
}

func testLargePlant(t *testing.T, browser chromium) {
	fx := newFixture(t)
	var round []point.Scan
	fx.setStatus(func(s *status.Status) {
		for i := range 130 {
			name := fmt.Sprint("meter", i)
			s.Buses[0].Devices = append(s.Buses[0].Devices, collector.DeviceStatus{
				Name: name, Model: "modbus", Online: true, IntervalSeconds: 120,
			})
			round = append(round, point.Scan{Device: name, Model: "modbus", Time: time.Now(), Samples: []point.Sample{
				{Point: point.Online, Value: point.Bool(true)}, {Point: "power", Unit: "kW", Value: point.Decimal(int64(i), -1)},
			}})
		}
	})
	round[129] = withBadPV(round[129], point.OverRange)
	fx.append(append(round, ovenScan(time.Now(), 8500))...)
	b := fx.openTab(browser, "live?q=meter128")
	if got := b.waitText(".device"); got != "meter128 modbus power 12.8 kW " {
		t.Errorf("the search shows %q", got)
	}
	b.navigate("live?troubled=1")
	b.waitUntil(`document.querySelectorAll(".device:not([hidden])").length == 1`)
	b.waitText(".device", "meter129", "Over range")
	b.navigate("live")
	b.waitText("main > button", "31 left")
	b.click("main > button")
	b.waitText(".device", "oven1", "meter129")
}

// appendSpike stores 20,000 s of a steady PV, the first tenth imported, with one spike and one bad sample.
func (fx *fixture) appendSpike() {
	stored := ovenScans(morning, 4*time.Second, 5000, steadyPV)
	stored[2500] = ovenScan(stored[2500].Time, 9999)
	stored[2502] = withBadPV(stored[2502], point.Burnout)
	for i := range 500 {
		stored[i].Imported = true
	}
	fx.append(stored...)
}

func testTrendZoom(t *testing.T, browser chromium) {
	fx := newFixture(t)
	fx.appendSpike()
	b := fx.openTab(browser, "trends?point=oven1.pv&from=all")
	b.waitDrawn("to - from > 19e6")
	b.waitText(".drawing", "Band: min to max", "Imported", "Has bad samples", "999.9")

	left, y := b.position(".u-over", 0.48)
	right, _ := b.position(".u-over", 0.52)
	b.run(chromedp.DragAndDropXY(left, y, right, y))
	b.waitDrawn("to - from < 1e6")
	zoomed := b.waitText(".drawing", "Every sample is shown", "999.9")
	if strings.Contains(zoomed, "Imported") {
		t.Errorf("measured samples are marked as imported: %s", zoomed)
	}
	b.run(chromedp.Reload())
	b.waitDrawn("to - from < 1e6")

	b.click(".panel .end > button")
	b.waitText("dialog a.primary")
	href := evaluate[string](b, `document.querySelector("dialog a.primary").getAttribute("href")`)
	file := fx.wantStatus(http.StatusOK, "GET /"+href, "").body
	rows := strings.Count(file, "\n")
	if rows < 150 || rows > 250 || !strings.Contains(file, "999.9") || !strings.Contains(file, "burnout") {
		t.Errorf("the download has %d rows, or lacks the spike or the bad sample", rows)
	}
	b.run(chromedp.KeyEvent(kb.Escape))
	evaluate[int](b, "history.back(), 0")
	b.waitDrawn("to - from > 19e6")
}

func testTrendByKeyboard(t *testing.T, browser chromium) {
	fx := newFixture(t)
	fx.appendSpike()
	b := fx.openTab(browser, "trends?point=oven1.pv&from=2025-03-01+10:46&to=2025-03-01+10:48")
	tabTo := func(selector string) {
		t.Helper()
		for presses := 0; !evaluate[bool](b, "document.activeElement.matches(%q)", selector); presses++ {
			b.run(chromedp.KeyEvent(kb.Tab))
			if presses > 60 {
				t.Fatalf("Tab does not reach %s", selector)
			}
		}
	}
	b.waitDrawn("to - from == 120e3")
	tabTo(".chart")
	b.run(chromedp.KeyEvent("+"))
	b.waitDrawn("to - from == 60e3")
	b.run(chromedp.KeyEvent(kb.ArrowLeft))
	b.waitDrawn(fmt.Sprint("from == ", morning.Add(2*time.Hour+46*time.Minute+15*time.Second).UnixMilli()))
	b.run(chromedp.KeyEvent(kb.ArrowRight, chromedp.KeyModifiers(chromedp.ModifierShift)))
	b.waitText(".legend", "2025-03-01 10:46:48.000", "Sensor open")
	tabTo(".picker [type=search]")
	b.run(chromedp.KeyEvent("oven mv\r"))
	b.waitText(".legend", "oven1.pv", "oven1.mv", "42.5")
	b.waitUntil(`location.hash.includes("point=oven1.pv&point=oven1.mv")`)
}

func testRepeatedHour(t *testing.T, browser chromium) {
	fx := newFixture(t, func(_ *Config, deps *Deps) { deps.Zone = must(time.LoadLocation("Europe/Berlin")) })
	start := time.Date(2025, 10, 26, 0, 0, 0, 0, time.UTC) // 02:00 for the first time
	fx.append(ovenScans(start, time.Minute, 120, func(i int) int64 { return int64(10 * i) })...)
	b := fx.openTab(browser, "trends?point=oven1.pv&from=2025-10-26T00:00:00Z&to=2025-10-26T02:00:00Z")
	b.waitDrawn("to - from == 7200e3")
	b.typeInto(".u-over", "+")
	b.waitDrawn("to - from == 3600e3")
	b.waitUntil(`decodeURIComponent(location.hash).endsWith("from=2025-10-26+02:30+02:00&to=2025-10-26+02:30+01:00")`)
	b.run(chromedp.MouseClickXY(b.position(".u-over", 0.75)))
	b.waitText(".legend", "02:15:00+01:00", "75.0 30.0 59.5 89.0")
}

func testLotEntry(t *testing.T, browser chromium) {
	fx := newFixture(t)
	fx.append(ovenScan(time.Now().Add(time.Hour), 8500)) // so that the stop need not wait for a scan
	b := fx.openTab(browser, "batches")
	b.waitText(".furnace", "Idle")
	b.typeInto("[name=who]", "QA")
	b.typeInto(".furnace [name=lot]", "L42\r"+markup+"\r")
	b.waitText(".furnace .lots", "Next load", "L42", markup)
	b.click(".start-stop")
	b.waitText(".furnace", "In progress", "This load", "L42")
	fx.append(ovenScan(time.Now(), 8500))
	b.click(".start-stop")
	b.typeInto("dialog [name=why]", "done\r")
	b.waitText(".furnace", "Idle", "No lot")

	b.click(".results .title")
	b.waitText(".record", "L42", markup, "Soak")
	b.typeInto("[name=note]", "door <b>opened</b>"+kb.Tab+"\r")
	b.waitText(".notes", "QA", "door <b>opened</b>")

	b.typeInto(".record [name=lot]", "xxxxx\r")
	b.waitText("h1", "xxxxx")
	b.click(".record .action button")
	b.run(chromedp.SetValue(chromedp.CSS("dialog [name=value]"), "L42, "+markup))
	b.typeInto("dialog [name=why]", "a wrong scan\r")
	b.waitUntil(`!document.querySelector("dialog") && !document.querySelector("h1").innerText.includes("xxxxx")`)

	opened := chromedp.WaitNewTarget(b.ctx, func(info *target.Info) bool { return strings.Contains(info.URL, "/report") })
	b.click("a.primary")
	select {
	case id := <-opened:
		fx.attachTab(browser, chromedp.WithTargetID(id)).waitText("body", "L42", markup, "door <b>opened</b>", "a wrong scan")
	case <-time.After(browserTimeout):
		t.Fatal("the report did not open")
	}
}

func testBatchComparison(t *testing.T, browser chromium) {
	fx := newFixture(t)
	for day, inBandFrom := range []int{5, 10, 25} {
		fx.addBatch(morning.AddDate(0, 0, day), fmt.Sprint("L", day), inBandFrom)
	}
	b := fx.openTab(browser, "batches?verdict=fail")
	if got := b.waitText(".results .title"); got != "L2 " {
		t.Errorf("the failed batches are %q", got)
	}
	b.navigate("batches")
	b.waitText(".results .title", "L2 L1 L0")
	b.click(".results tr:nth-child(1) input")
	b.click(".results tr:nth-child(3) input")
	b.click("[name=overlay]")
	b.waitText(".legend", "L2 Fail", "L0 Pass")
	x, y := b.position(".u-over", 0.5)
	b.run(chromedp.MouseClickXY(x, y))
	b.waitText(".legend", "0:15:00", "504.0") // three fifths of the way up its ramp

	b.navigate("batches/checks")
	b.waitText(".drawing", "Batches: 3", "Limit of the newest batch", "L2 Fail 4 min 50 s")
	b.run(chromedp.MouseClickXY(b.position(".u-over", 0.05)))
	b.waitText(".drawing", "L0 Pass 24 min 50 s")
	b.navigate("batches")
	b.waitText(".results .title", "L2 L1 L0")
	b.typeInto("[name=search]", "l1\r")
	b.waitUntil(`document.querySelector(".results tbody").innerText.match(/L\d/g).join() == "L1"`)
}

func (fx *fixture) appendEvents() {
	start := time.Now().Add(-time.Hour)
	scans := ovenScans(start, time.Minute, 4, func(i int) int64 { return []int64{1, 9000, 9000, 1}[i] })
	fx.check(fx.store.Append(fx.Context(), scans, []point.Event{
		{Time: start, Kind: point.EventDeviceLost, Device: "oven1", Message: markup},
		{Time: start, Kind: point.EventSettingChanged, Device: "oven1", Point: "pid1_i", Old: "120", New: "90", Message: "changed"},
	}))
}

func testEventFilter(t *testing.T, browser chromium) {
	fx := newFixture(t)
	fx.appendEvents()
	b := fx.openTab(browser, "events")
	b.waitText("tbody", "Event 1 for 2 min", markup, "pid1_i 120 → 90")
	b.run(chromedp.Focus(chromedp.CSS("select")), chromedp.KeyEvent(kb.ArrowDown))
	b.waitUntil(`location.hash.includes("group=alarms") && document.querySelectorAll("tbody tr").length == 1`)
	b.click("tbody a")
	b.waitText(".legend", "oven1.pv", "900.0", "oven1.event1")
}

func testSignIn(t *testing.T, browser chromium) {
	fx := newFixture(t, withPassword)
	fx.append(ovenScan(time.Now(), 8500))
	b := fx.openTab(browser, "live")
	b.expectedConsole = []string{"401"}
	b.typeInto("[name=password]", "wrong\r")
	b.waitText(".banner", "The password is wrong.")
	b.run(chromedp.KeyEvent(testPassword + "\r"))
	b.waitText(".pv", "850.0")
	b.click(".tools > button:last-child")
	b.waitText("h1", "Sign in")
}

func testTabletInChinese(t *testing.T, browser chromium) {
	fx := newFixture(t)
	fx.appendEvents()
	id := fx.addBatch(morning, strings.Repeat("W", 60), 5).ID
	fx.append(ovenScan(time.Now(), 8500))
	b := fx.openTab(browser, "live")
	b.run(chromedp.EmulateViewport(768, 1024, chromedp.EmulateTouch))
	b.click(".tools .square")
	b.click(".language")
	b.waitUntil(`document.documentElement.lang == "zh-CN" && document.documentElement.dataset.theme == "dark"`)
	for view, word := range map[string]string{
		"live": "设定值", "trends?point=oven1.pv&from=all": "900.0", "batches": "不合格", "batches/one?id=" + id: "要求",
		"batches/overlay?id=" + id: "光标处", "batches/checks": "共 1 个批次", "events": "仪表无响应",
	} {
		b.navigate(view)
		b.waitText("main", word)
		if spare := evaluate[int](b, "innerWidth - document.documentElement.scrollWidth"); spare < 0 {
			t.Errorf("%s is %d pixels too wide", view, -spare)
		}
	}
}
