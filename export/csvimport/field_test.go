package csvimport

import (
	"slices"
	"testing"

	"looplog/storage"
	"looplog/storage/point"
)

func TestThousandsAndDecimalsAreNeverGuessed(t *testing.T) {
	const day = "2026-03-01 00:00:00 "
	wantScans(t, "time,x\n2026-03-01,1.234\n", ImportOptions{}, day+"a.x=1.234")
	wantScans(t, "time\tx\n2026-03-01\t1.234\n", ImportOptions{}, day+"a.x=1.234")
	wantScans(t, "time;x\n2026-03-01;1,234\n", ImportOptions{}, day+"a.x=1.234")
	wantScans(t, "time;x;y\n2026-03-01;1.234;2,5\n", ImportOptions{}, day+"a.x=1234 a.y=2.5")
	wantScans(t, "time,x,y\n2026-03-01,\"1,234\",2.5\n", ImportOptions{}, day+"a.x=1234 a.y=2.5")
	for _, file := range []string{"time,x\n2026-03-01,\"1,234\"\n", "time\tx\n2026-03-01\t1,234\n"} {
		wantError(t, file, ImportOptions{}, "line 2", "1,234", "--decimal")
		wantScans(t, file, ImportOptions{Decimal: DecimalComma}, day+"a.x=1.234")
		wantScans(t, file, ImportOptions{Decimal: DecimalPoint}, day+"a.x=1234")
	}
	wantError(t, "time;x\n2026-03-01;1.234\n", ImportOptions{}, "--decimal")
	wantError(t, "time,x\n2026-03-01,25,3\n", ImportOptions{}, "line 2", "column 3")
	for written, want := range map[string]string{
		"+0025.30": "25.30", ".5": "0.5", "5.": "5", "0,125": "0.125", "1.234.567": "1234567",
		"1'234.5": "1234.5", "1,234,567.80": "1234567.80", "−3": "-3",
		"1e3": "1000", "1.50E-03": "0.00150", "340000000000000000000000000000000000000": "340000000000000000000000000000000000000",
	} {
		wantScans(t, "time;x\n2026-03-01;"+written+"\n", ImportOptions{}, day+"a.x="+want)
	}
	for _, wrong := range []string{
		"1.2.3", "12,34,567", "1 2", "1e", "1.234.5", "--1", "0.12345678901234567890123", "1e999", "about 5",
	} {
		wantError(t, "time;x [V]\n2026-03-01;1\n2026-03-02;"+wrong+"\n", ImportOptions{}, "line 3", "--lenient")
	}
}

func TestWhatCellsBecome(t *testing.T) {
	const first, second = "2026-03-01 00:00:00 ", "2026-03-02 00:00:00 "
	column := func(heading, a, b string) string {
		return "time," + heading + "\n2026-03-01," + a + "\n2026-03-02," + b + "\n"
	}
	for marker, want := range map[string]string{
		"+OVER": "over_range", "-OVER": "under_range", "断偶": "burnout", "NaN": "invalid",
		"#N/A": "invalid", "----": "invalid", "no_response": "no_response",
	} {
		wantScans(t, column("x", marker, "1"), ImportOptions{}, first+"a.x=!"+want, second+"a.x=1")
	}
	wantScans(t, column("x", "", "1"), ImportOptions{}, second+"a.x=1")
	wantScans(t, column("x", "TRUE", "0"), ImportOptions{Lenient: true}, first+"a.x=!invalid", second+"a.x=0")
	wantScans(t, column("x", "TRUE", "False"), ImportOptions{}, first+"a.x=true", second+"a.x=false")
	wantScans(t, column("lot", "12A", "none")+"2026-03-02,L1\n2026-03-02,007\n", ImportOptions{},
		first+`a.lot="12A"`, second+`a.lot="none"`, second+`a.lot="L1"`, second+`a.lot="007"`)
	wantScans(t, column("x", "\"a\r\n\"\"b\"\"\"", `5" pipe`), ImportOptions{}, first+`a.x="a\n\"b\""`, second+`a.x="5\" pipe"`)
	wantError(t, column("x", "25.100000000000001421085", "9.510000000000000142e+01"), ImportOptions{}, "line 2", "18 digits")
	wantError(t, column("x", "1", "abc"), ImportOptions{}, "line 3", `"abc"`, "--lenient")
	wantError(t, column("x [°C]", "abc", "abc"), ImportOptions{}, "line 2")
	wantError(t, column("x", "1°C", "1°F"), ImportOptions{}, "line 3")
	wantScans(t, column("x", "1", "abc")+"oops,1\n", ImportOptions{Lenient: true}, first+"a.x=1", second+"a.x=!invalid")

	known := []storage.Series{
		{Device: "a", Point: "running", Kind: point.KindBool},
		{Device: "a", Point: "tag", Kind: point.KindText},
	}
	got, err := readScans(t, "time,RUNNING,Tag\n2026-03-01,1,007\n2026-03-02,OFF,1.50\n", ImportOptions{}, known...)
	want := []string{first + `a.running=true a.tag="007"`, second + `a.running=false a.tag="1.50"`}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}
