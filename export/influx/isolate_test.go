package influx

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"looplog/storage/point"
)

func TestARefusedFieldIsIsolatedRecordedAndSkipped(t *testing.T) {
	const conflict = `partial write: field type conflict: input field \"sp\" on measurement \"looplog\" ` +
		`is type float, already exists as type string dropped=$N`
	for name, a := range map[string]responder{
		"1.8": refuseContaining("sp=", true, 400, `{"error":"`+conflict+`"}`),
		"2.x": refuseContaining("sp=", true, 422,
			`{"code":"unprocessable entity","message":"failure writing points to database: `+conflict+`"}`),
		"2.0": refuseContaining("sp=", true, 500,
			`{"code":"internal error","message":"unexpected error writing points to database: `+conflict+`"}`),
		"2.x, unparsable": refuseContaining("sp=", false, 400, `{"code":"invalid","message":"unable to parse 'looplog': bad"}`),
		"3": refuseContaining("sp=", false, 400,
			`{"error":"parsing failed for write_lp endpoint","data":{"line_number":1,"error_message":`+
				`"invalid column type for column 'sp', expected iox::column_type::field::string, got iox::column_type::field::float"}}`),
		"capitals":   refuseContaining("sp=", false, 500, "Partial write: no such field"),
		"no message": refuseContaining("sp=", false, 400, ""),
	} {
		t.Run(name, func(t *testing.T) {
			store, m := newStore(t), newMockServer(t, a)
			appendScans(t, store, makeScans(0, 500)...)
			f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.Nop())
			stop := startForwarder(t, f)
			waitCaughtUp(t, f)
			appendScans(t, store, makeScans(500, 5)...)
			waitCaughtUp(t, f)
			stop()
			want := storedSamples(t, store)
			maps.DeleteFunc(want, func(key, _ string) bool { return strings.HasPrefix(key, "oven1.sp ") })
			if diff := m.samples().Diff(want); diff != "" {
				t.Error(diff)
			}
			events, status := refusalEvents(t, store), drain(t, configFor(m.URL), store)
			if len(events) != 2 || events[0].Point != "sp" || !events[0].From.Equal(t0) ||
				status.Refused != 505 || status.LastRefusal == "" {
				t.Errorf("status %+v, events %+v", status, events)
			}
			if _, requests := m.count(); requests > 80 {
				t.Errorf("it took %d requests", requests)
			}
		})
	}
}

func TestOnlyTheOneRefusedSampleIsSkipped(t *testing.T) {
	store, m := newStore(t), newMockServer(t, refuseContaining("pv=66.6", false, 400, `{"code":"invalid","message":"no"}`))
	appendScans(t, store, makeScans(0, 600)...)
	status, want := drain(t, configFor(m.URL), store), storedSamples(t, store)
	maps.DeleteFunc(want, func(_, value string) bool { return value == "66.6" })
	if diff := m.samples().Diff(want); diff != "" || status.Refused != 1 {
		t.Errorf("%d refused; %s", status.Refused, diff)
	}
}

func TestAGoodSampleAmongManyRefusedOnesArrives(t *testing.T) {
	store, m := newStore(t), newMockServer(t, refuseContaining("pv=66.6", false, 400, `{"code":"invalid","message":"no"}`))
	all := makeScans(0, 200)
	for i := range all {
		if all[i].Device == "oven1" && i != 14 {
			all[i].Samples[1].Value = point.Decimal(666, -1)
		}
	}
	appendScans(t, store, all...)
	status, want := drain(t, configFor(m.URL), store), storedSamples(t, store)
	maps.DeleteFunc(want, func(_, value string) bool { return value == "66.6" })
	if diff := m.samples().Diff(want); diff != "" || status.Refused != 199 {
		t.Errorf("%d refused; %s", status.Refused, diff)
	}
}

func TestABodyThatIsTooLargeIsSplit(t *testing.T) {
	store := newStore(t)
	m := newMockServer(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if len(lines) > 50 {
			return alwaysReply(413, "")(w, r, nil)
		}
		return lines, false
	})
	appendScans(t, store, makeScans(0, 1000)...)
	status := drain(t, configFor(m.URL), store)
	if lines, _ := m.count(); m.samples().Diff(storedSamples(t, store)) != "" || status.Refused != 0 || len(lines) != 3000 {
		t.Errorf("%d lines, %+v", len(lines), status)
	}
}

func TestAFieldNamedLikeATagIsRenamedForInfluxDB3(t *testing.T) {
	store := newStore(t)
	m := newMockServer(t, refuseContaining(" model=", false, 400,
		`{"error":"parsing failed for write_lp endpoint","data":{"error_message":`+
			`"invalid column type for column 'model', expected iox::column_type::tag, got iox::column_type::field::string"}}`))
	appendScans(t, store, point.Scan{Device: "a", Model: "m", Time: t0, Samples: []point.Sample{
		{Point: "model", Value: point.Text("KR2")},
	}})
	status := drain(t, configFor(m.URL), store)
	lines, _ := m.count()
	if status.Refused != 0 || lines[`looplog,device=a,model=m,site=plant-a model_value="KR2" 1772352000042`] != 1 {
		t.Errorf("got %v, %+v", lines, status)
	}
}
