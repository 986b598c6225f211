package collector_test

import (
	"strings"
	"testing"
	"time"

	"looplog/collector"
	"looplog/internal/sim"
)

func TestThePredictedScanTimeIsNearTheRealOne(t *testing.T) {
	for _, mc := range modelCases() {
		if mc.protocol == sim.ModbusTCP {
			continue
		}
		inFakeTime(t, mc.String(), func(t *testing.T) {
			devices := mc.pair()
			text := busText(dummyPort, mc.protocol, "baud = 9600\nformat = \"8E1\"\nschedule = \"@every 2s\"", devices...)
			text = strings.ReplaceAll(text, "model = \"chino-kr\"\n", "model = \"chino-kr\"\nchannels = 12\n")
			line := sim.NewLine(mc.protocol, devices...)
			line.Baud, line.Bits = 9600, 11
			fx := newInMemory(t, line, text).run()
			time.Sleep(9900 * time.Millisecond)
			took := time.Duration(fx.Status().ScanSeconds * float64(time.Second))
			if p := collector.Predict(loadBus(t, text), time.UTC); (p.Scan - took).Abs() > took/5 {
				t.Errorf("a round takes %v; got %+v", took, p)
			}
		})
	}
}

func TestPredictionWarnsOnlyOfWhatCannotWork(t *testing.T) {
	for text, want := range map[string]string{
		busTable("COM3", "", fp93Device):                       `cannot be met: its scans need 1`,
		busTable("COM3", `schedule = "@every 2s"`, fp93Device): "",
		busTable("COM3", "baud = 38400", dmcDevice):            "no setting for 38400 baud",
		busTable("COM3", `format = "8N1"`, dmcDevice):          "it offers 8E1 or 8N2",
		busTable("tcp://192.0.2.10:502", "", krDevice):         "",
	} {
		got := strings.Join(collector.Predict(loadBus(t, text), time.UTC).Warnings, "\n")
		if !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s\ngot %q, want %q", text, got, want)
		}
	}
}
