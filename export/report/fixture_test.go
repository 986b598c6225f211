// This file builds the batch records that the tests render.

package report

import (
	"fmt"
	"math"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/storage/point"
)

var (
	plantZone  = time.FixedZone("Asia/Shanghai", 8*3600)
	batchStart = time.Date(2026, 3, 1, 8, 0, 0, 0, plantZone)
	dataDigest = strings.Repeat("0123456789abcdef", 4)
)

func minute(m float64) batch.Time {
	return batch.Time{Time: batchStart.Add(time.Duration(m * float64(time.Minute)))}
}

func options(language string) Options {
	return Options{Language: language, Zone: plantZone, Site: "plant-a", Version: "1.2.3"}
}

// hardeningSetpoint returns the setpoint at a minute of a five-hour hardening cycle.
func hardeningSetpoint(minute float64) float64 {
	return max(25, min(25+minute*825/90, 850, 850-(minute-230)*9))
}

func newChannel(name string, role batch.Role, value func(minute float64) float64) batch.Channel {
	ch := batch.Channel{
		Point: name, Model: "shimaden-fp93", Unit: "°C", Role: role, Resolution: point.Decimal(1, -1),
		Good: 18000, Interval: 1, LongestGap: 1,
		Raw: batch.Range{Min: point.Decimal(250, -1), Mean: point.Decimal(62114, -2), Max: point.Decimal(8534, -1)},
	}
	for m := 0.15; m < 300; m += 0.3 {
		v := value(m)
		ch.Trace = append(ch.Trace, batch.Bucket{Time: minute(m), Min: v - 0.2, Mean: v, Max: v + 0.2})
	}
	return ch
}

// passedRecord is the record of a load that met its checks, measured by some thermocouples.
func passedRecord(thermocouples int) *batch.Record {
	r := &batch.Record{
		Batch: batch.Batch{
			ID: "oven1-20260301-0800", Name: "oven1", Start: minute(0), End: minute(300),
			StartedBy: batch.ByRule, EndedBy: batch.ByRule,
			Fields:  batch.Fields{"lot": "L4711, L4712", "part": "Gear shaft GS-204", "operator": "night shift", "rack": "7"},
			Notes:   []batch.Note{{Time: minute(310), Who: "qa", Text: "Hardness 58 HRC."}},
			Verdict: batch.Pass, Digest: dataDigest,
		},
		Until: minute(300), When: "oven1.running", MaxGap: 10,
		Head: "471:" + strings.Repeat("7d", 32), ConfigDigest: strings.Repeat("fedcba9876543210", 4),
		Reason:   batch.Text{En: "Every check passed.", Zh: "所有检查项均合格。"},
		Channels: []batch.Channel{newChannel("oven1.sp", batch.Setpoint, hardeningSetpoint)},
		Alarms:   []batch.Alarm{{Point: "oven1.ev1", From: minute(92), To: minute(96), Seconds: 240}},
		Changes:  []batch.Change{{Time: minute(40), Point: "oven1.pid.p", Old: "3.0", New: "4.5", Setting: true}},
		History: []batch.Act{
			{Time: minute(0), Action: batch.ActStart, New: minute(0).Format(point.TimeLayout)},
			{Time: minute(320), Action: batch.ActSet, Who: "qa", Why: "typing error", Field: "lot", Old: "L4171", New: "L4711, L4712"},
		},
	}
	for i, from := range []float64{0, 90, 230} {
		to := []float64{90, 230, 300}[i]
		r.Steps = append(r.Steps, batch.Step{
			Device: "oven1", Pattern: point.Int(3), Step: point.Int(int64(i + 1)), From: minute(from), To: minute(to),
		})
	}
	var points []string
	for i := range thermocouples {
		points = append(points, fmt.Sprintf("rec1.ch%d.pv", i+1))
		r.Channels = append(r.Channels, newChannel(points[i], batch.Measured, func(m float64) float64 {
			return hardeningSetpoint(m-2-float64(i)/3) + 4*math.Sin(float64(i)) + math.Sin(m/3+float64(i))
		}))
	}
	r.Checks = []batch.Result{{
		Outcome: batch.Outcome{Name: "soak", Kind: batch.Soak, Verdict: batch.Pass, Value: new(7860.0), Unit: "s"}, Points: points,
		Required: batch.Text{En: "840 to 860 °C for at least 2 h", Zh: "840～860 °C，至少 2 小时"},
		Actual:   batch.Text{En: "2 h 11 min", Zh: "2 小时 11 分"},
		Reason:   batch.Text{En: "All points stayed in the band for long enough.", Zh: "所有测点在范围内的时间均满足要求。"},
		Low:      point.Int(840), High: point.Int(860), BandUnit: "°C", From: minute(101), To: minute(232),
	}}
	return r
}

// addGap removes a period from every trace, and records the gap.
func addGap(r *batch.Record, from, to float64) {
	gap := batch.Gap{
		From: minute(from), To: minute(to), Seconds: (to - from) * 60,
		Cause: "no_data", Reason: batch.Text{En: "no data", Zh: "无数据"},
	}
	for i := range r.Channels {
		var kept []batch.Bucket
		broken := false
		for _, b := range r.Channels[i].Trace {
			if b.Time.After(gap.From.Time) && b.Time.Before(gap.To.Time) {
				broken = true
				continue
			}
			b.Break = b.Break || broken
			broken = false
			kept = append(kept, b)
		}
		r.Channels[i].Trace = kept
		gap.Points = append(gap.Points, r.Channels[i].Point)
	}
	r.Gaps = append(r.Gaps, gap)
}

// fullRecord has something in every section.
func fullRecord() *batch.Record {
	r := passedRecord(3)
	addGap(r, 150, 165)
	r.Verdict = batch.Undetermined
	r.Simulated = true
	r.Imported = true
	r.StartUncertain, r.EarliestStart = true, minute(-30)
	r.Warnings = []batch.Text{{En: "A calibration is overdue.", Zh: "校准已过期。"}}
	r.Events = []point.Event{{Time: minute(150).Time, Kind: point.EventDeviceLost, Device: "rec1", Message: "no answer"}}
	r.Skipped = []batch.Result{{
		Outcome: batch.Outcome{Name: "anneal", Kind: batch.Soak},
		Reason:  batch.Text{En: "Another pattern.", Zh: "其他程序。"},
	}}
	r.Checks = append(r.Checks, batch.Result{
		Outcome: batch.Outcome{Name: "limit", Kind: batch.Limit, Verdict: batch.Fail, Value: new(3.0)},
		Points:  []string{"rec1.ch1.pv"}, High: point.Int(880), BandUnit: "°C",
		Excursions: []batch.Excursion{{Point: "rec1.ch1.pv", From: minute(95), To: minute(96), Peak: 881.7}},
	})
	ch := &r.Channels[1]
	ch.Calibration = &batch.Calibration{Offset: point.Decimal(15, -1), Certificate: "CAL-77", Due: "2026-02-01"}
	ch.Overdue = true
	ch.Corrected.Max = point.Decimal(8549, -1)
	ch.Resolution = point.Int(1)
	return r
}

// hostileText would break HTML, SVG or PDF if it were not escaped.
const hostileText = `</td></svg><script>alert("x")</script> {nb} %s (a\b) &amp;`
