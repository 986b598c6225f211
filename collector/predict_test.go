package collector_test

import (
	"strings"
	"testing"
	"time"

	"looplog/collector"
	"looplog/internal/sim"
)

func TestThePredictedScanTimeIsNearTheRealOne(t *testing.T) {
	for _, k := range kinds() {
		if k.protocol == sim.ModbusTCP {
			continue
		}
		inFakeTime(t, k.String(), func(t *testing.T) {
			devices := k.pair()
			text := busText(nowhere, k.protocol, "baud = 9600\nformat = \"8E1\"\nschedule = \"@every 2s\"", devices...)
			text = strings.ReplaceAll(text, "model = \"chino-kr\"\n", "model = \"chino-kr\"\nchannels = 12\n")
			line := sim.NewLine(k.protocol, devices...)
			line.Baud, line.Bits = 9600, 11
			r := inMemory(t, line, text).run()
			time.Sleep(9900 * time.Millisecond)
			took := time.Duration(r.Status().ScanSeconds * float64(time.Second))
			if p := collector.Predict(loadBus(t, text), time.UTC); (p.Scan - took).Abs() > took/5 {
				t.Errorf("a round takes %v; got %+v", took, p)
			}
		})
	}
}

func TestPredictionWarnsOnlyOfWhatCannotWork(t *testing.T) {
	for text, want := range map[string]string{
		table("COM3", "", fp93Device):                       `cannot be met: its scans need 1`,
		table("COM3", `schedule = "@every 2s"`, fp93Device): "",
		table("COM3", "baud = 38400", dmcDevice):            "no setting for 38400 baud",
		table("COM3", `format = "8N1"`, dmcDevice):          "it offers 8E1 or 8N2",
		table("tcp://192.0.2.10:502", "", krDevice):         "",
	} {
		if got := strings.Join(collector.Predict(loadBus(t, text), time.UTC).Warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
			t.Errorf("%s\ngot %q, want %q", text, got, want)
		}
	}
}
