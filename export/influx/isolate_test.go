package influx

import (
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"looplog/storage/point"
)

func TestPoisonRecordIsIsolatedRecordedAndPassed(t *testing.T) {
	const conflict = `partial write: field type conflict: input field \"sp\" on measurement \"looplog\" is type float, already exists as type string dropped=$N`
	for name, a := range map[string]answer{
		"1.8":             refusing("sp=", true, 400, `{"error":"`+conflict+`"}`),
		"2.x":             refusing("sp=", true, 422, `{"code":"unprocessable entity","message":"failure writing points to database: `+conflict+`"}`),
		"2.0":             refusing("sp=", true, 500, `{"code":"internal error","message":"unexpected error writing points to database: `+conflict+`"}`),
		"2.x, unparsable": refusing("sp=", false, 400, `{"code":"invalid","message":"unable to parse 'looplog': bad"}`),
		"3": refusing("sp=", false, 400, `{"error":"parsing failed for write_lp endpoint","data":{"line_number":1,"error_message":`+
			`"invalid column type for column 'sp', expected iox::column_type::field::string, got iox::column_type::field::float"}}`),
		"capitals": refusing("sp=", false, 500, "Partial write: no such field"),
		"no words": refusing("sp=", false, 400, ""),
	} {
		t.Run(name, func(t *testing.T) {
			store, m := newStore(t), newMock(t, a)
			add(t, store, scans(0, 500)...)
			f := NewForwarder(configFor(m.URL), site, store, nil, zerolog.Nop())
			stop := start(t, f)
			caughtUp(t, f)
			add(t, store, scans(500, 5)...)
			caughtUp(t, f)
			stop()
			want := stored(t, store)
			maps.DeleteFunc(want, func(key, _ string) bool { return strings.HasPrefix(key, "oven1.sp ") })
			if diff := m.samples().Diff(want); diff != "" {
				t.Error(diff)
			}
			events, status := refusalEvents(t, store), drain(t, configFor(m.URL), store)
			if len(events) != 2 || events[0].Point != "sp" || !events[0].From.Equal(t0) || status.Refused != 505 || status.LastRefusal == "" {
				t.Errorf("status %+v, events %+v", status, events)
			}
			if _, requests := m.count(); requests > 80 {
				t.Errorf("it took %d requests", requests)
			}
		})
	}
}

func TestOnePoisonedSampleCostsOnlyItself(t *testing.T) {
	store, m := newStore(t), newMock(t, refusing("pv=66.6", false, 400, `{"code":"invalid","message":"no"}`))
	add(t, store, scans(0, 600)...)
	status, want := drain(t, configFor(m.URL), store), stored(t, store)
	maps.DeleteFunc(want, func(_, value string) bool { return value == "66.6" })
	if diff := m.samples().Diff(want); diff != "" || status.Refused != 1 {
		t.Errorf("%d refused; %s", status.Refused, diff)
	}
}

func TestAGoodSampleAmongManyPoisonedOnesArrives(t *testing.T) {
	store, m := newStore(t), newMock(t, refusing("pv=66.6", false, 400, `{"code":"invalid","message":"no"}`))
	all := scans(0, 200)
	for i := range all {
		if all[i].Device == "oven1" && i != 14 {
			all[i].Samples[1].Value = point.Decimal(666, -1)
		}
	}
	add(t, store, all...)
	status, want := drain(t, configFor(m.URL), store), stored(t, store)
	maps.DeleteFunc(want, func(_, value string) bool { return value == "66.6" })
	if diff := m.samples().Diff(want); diff != "" || status.Refused != 199 {
		t.Errorf("%d refused; %s", status.Refused, diff)
	}
}

func TestABodyThatIsTooLargeIsSplit(t *testing.T) {
	store := newStore(t)
	m := newMock(t, func(w http.ResponseWriter, r *http.Request, lines []string) ([]string, bool) {
		if len(lines) > 50 {
			return always(413, "")(w, r, nil)
		}
		return lines, false
	})
	add(t, store, scans(0, 1000)...)
	status := drain(t, configFor(m.URL), store)
	if lines, _ := m.count(); m.samples().Diff(stored(t, store)) != "" || status.Refused != 0 || len(lines) != 3000 {
		t.Errorf("%d lines, %+v", len(lines), status)
	}
}

func TestAFieldNamedLikeATagIsRenamedForInfluxDB3(t *testing.T) {
	store := newStore(t)
	m := newMock(t, refusing(" model=", false, 400, `{"error":"parsing failed for write_lp endpoint","data":{"error_message":`+
		`"invalid column type for column 'model', expected iox::column_type::tag, got iox::column_type::field::string"}}`))
	add(t, store, point.Scan{Device: "a", Model: "m", Time: t0, Samples: []point.Sample{{Point: "model", Value: point.Text("KR2")}}})
	status := drain(t, configFor(m.URL), store)
	if lines, _ := m.count(); status.Refused != 0 || lines[`looplog,device=a,model=m,site=plant-a model_value="KR2" 1772352000042`] != 1 {
		t.Errorf("got %v, %+v", lines, status)
	}
}
