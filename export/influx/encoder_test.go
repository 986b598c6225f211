package influx

import (
	"slices"
	"testing"

	"looplog/storage/point"
)

func TestLinesAreAsDocumented(t *testing.T) {
	scan := point.Scan{Device: "rec1", Model: "chino-kr", Time: t0, Samples: []point.Sample{
		boolSample("ch3.alarm1", false),
		numberSample("ch3.pv", 2503),
		{Point: "ch4.pv", Quality: point.OverRange},
		{Point: "count", Value: point.Int(25)},
	}}
	want := "looplog,device=rec1,model=chino-kr,site=plant-a count=25 1772352000042\n" +
		"looplog,channel=ch3,device=rec1,model=chino-kr,site=plant-a pv=250.3,alarm1=false 1772352000042\n" +
		"looplog,channel=ch4,device=rec1,model=chino-kr,site=plant-a pv_quality=\"over_range\" 1772352000042\n"
	e := newEncoder(site, Auto)
	for range 2 {
		if got := string(e.appendScan(nil, &scan)); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
		slices.Reverse(scan.Samples)
	}
	buffer := make([]byte, 0, 1000)
	steady := makeScans(0, 1)[1]
	if allocations := testing.AllocsPerRun(10, func() { e.appendScan(buffer, &steady) }); allocations > 0 {
		t.Errorf("%v allocations a scan", allocations)
	}
}
