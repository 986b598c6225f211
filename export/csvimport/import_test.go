package csvimport

import (
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	utf "golang.org/x/text/encoding/unicode"

	"looplog/export/charset"
	"looplog/storage"
	"looplog/storage/point"
)

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const (
		head = "time,pv [°C],sp [°C]\n"
		rows = "2026-03-14 08:00:00,-12.30,1250.0\n2026-03-14 08:00:01,burnout,1250.5\n"
		file = head + rows
	)
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(file) }
	german := replace(",", ";", ".", ",")
	for name, content := range map[string]string{
		"plain":               file,
		"mark":                "\uFEFF" + file,
		"UTF-16 with tabs":    encode(t, utf.UTF16(utf.LittleEndian, utf.UseBOM), replace(",", "\t", "\n", "\r\n")),
		"UTF-16 big-endian":   encode(t, utf.UTF16(utf.BigEndian, utf.UseBOM), file),
		"UTF-16 with no mark": encode(t, utf.UTF16(utf.LittleEndian, utf.IgnoreBOM), file),
		"Western":             encode(t, charmap.Windows1252, file),
		"GBK":                 encode(t, simplifiedchinese.GBK, file),
		"Shift JIS":           encode(t, japanese.ShiftJIS, file),
		"CR":                  replace("\n", "\r"),
		"no last line end":    strings.TrimSpace(file),
		"Ctrl-Z and zeros":    file + "\x1a\x00\x00",
		"semicolons":          replace(",", ";"),
		"decimal commas":      german,
		"tabs and commas":     strings.ReplaceAll(german, ";", "\t"),
		"quoted commas":       replace("-12.30", `"-12,30"`, "1250.0", `"1250,0"`, "1250.5", `"1250,5"`),
		"thousands":           replace("1250.0", `"1,250.0"`, "1250.5", `"1,250.5"`),
		"German thousands":    strings.ReplaceAll(german, "1250", "1.250"),
		"French thousands":    strings.ReplaceAll(german, "1250", "1\u00A0250"),
		"sep line":            "sep=;\n" + german,
		"all quoted":          `"` + strings.TrimSuffix(replace(",", `","`, "\n", "\"\r\n\""), `"`),
		"padding":             replace(",", " , \t"),
		"full width":          replace("-12.30", "－１２．３０", "08:00:00", "０８：００：００"),
		"exponents":           replace("1250.0", "+1.2500E+03"),
		"units in cells":      replace(" [°C]", "", ".30", ".30°C", "1250.0", "1250.0 °C"),
		"empty rows":          replace("\n", "\n\n  \n,,\n"),
		"last separator":      replace("\n", ",\n"),
		"title":               "Furnace 3, March\n\n" + file,
		"dated title":         "2026-03-14,,\nReport,,\n" + file,
		"details":             "Logger,XJ-100\nStart,2026-03-14 08:00\nEnd,2026-03-14 09:00\nPrinted,2026-03-15\nInterval,1\n" + file,
		"other time heading":  "Logger,XJ-100\nStart,2026-03-14 08:00\n" + replace("time", "when"),
		"no time heading":     replace("time", ""),
		"row of units":        "time,pv,sp\n,°C,[°C]\n" + rows,
		"row of dashes":       head + ",-,-\n" + rows,
		"units above":         "Unit,°C,°C\ntime,pv,sp\n" + rows,
		"groups above":        ",Zone 1,\n" + file,
		"total":               file + "Average,1.0,2.0\n# end\n",
		"joined files":        "Title\n" + replace("1250.0\n", "1250.0\n\uFEFFTitle\n"+head),
		"device prefix":       replace("pv", "a.pv", "sp", "A.sp"),
		"some with a prefix":  replace("pv", "a.pv"),
		"another device":      replace("pv", "old.pv", "sp", "old.sp"),
		"round brackets":      replace(" [°C]", "(°C)"),
		"Chinese brackets":    replace(" [°C]", "（°C）"),
		"row numbers":         "No.," + replace("\n2", "\n7,2"),
		"time last":           "pv [°C],sp [°C],Time\n-12.30,1250.0,2026-03-14 08:00:00\nBURNOUT,1250.5,2026-03-14 08:00:01\n",
		"two columns":         replace("time", "Date,Time", "14 08", "14,08"),
		"clock before date":   replace("time", "时间,日期", "2026-03-14 08:00:00", "8:00:00,2026/3/14", "2026-03-14 08:00:01", "8:00:01,2026/3/14"),
		"date at midnight":    replace("time", "Date,Time", "14 08", "14 00:00:00,08"),
		"serials":             replace("time", "Date,Time", "2026-03-14 08:00:00", "46095,0.333333333", "2026-03-14 08:00:01", "46095,0.333344907"),
		"long": "Time,Device,Point,Value,Unit,Quality\n2026-03-14 08:00:00,x,pv,-12.30,°C,good\n2026-03-14 08:00:00,x,sp,1250.0,°C,\n" +
			"2026-03-14 08:00:01,x,pv,0,°C,burnout\n2026-03-14 08:00:01,x,sp,1250.5,°C,OK\n",
		"long and bare": "time;tag;value\n2026-03-14 08:00:00;a.pv [°C];-12,30\n2026-03-14 08:00:00;sp [°C];1250,0\n" +
			"2026-03-14 08:00:01;a.pv [°C];burnout\n2026-03-14 08:00:01;sp [°C];1250,5\n",
	} {
		t.Run(name, func(t *testing.T) {
			wantRead(t, content, ImportOptions{Zone: shanghai},
				"2026-03-14 00:00:00 a.pv[°C]=-12.30 a.sp[°C]=1250.0", "2026-03-14 00:00:01 a.pv[°C]=!burnout a.sp[°C]=1250.5")
		})
	}
}

func TestSpellingsOfATime(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2026-03-14 20:05:09": {
			"2026-03-14T20:05:09", "2026/3/14 20:5:9", "2026.03.14 20:05:09", "14/03/2026 20:05:09", "3/14/2026 8:05:09 PM", "14.03.2026 20.05.09",
			"14-03-2026 20:05:09", "14 Mar 2026 20:05:09", "14-MAR-26 20:05:09", "March 14, 2026 8:05:09 p.m.", "Sat, 14 Mar 2026 20:05:09 GMT",
			"2026年3月14日 20:05:09", "2026年03月14日20时05分09秒", "2026/3/14 下午 8:05:09", "2026/3/14 星期六 20:05:09", "2026/03/14(土) 午後8:05:09", "26年3月14日 20:05:09",
			"20260314200509", "20260314T200509Z", "20260314 200509", "2026-03-14_20-05-09", "20:05:09 2026-03-14", "'2026-03-14 20:05:09",
			"2026-03-15T04:05:09+08:00", "2026-03-15 04:05:09 +0800", "2026-03-14 15:05:09-05", "2026-03-15 04:05:09 UTC+8", "2026-03-15T01:35:09+05:30",
			"46095.83690972", "46095.83691", "1773518709", "1773518709000",
		},
		"2026-03-14 20:05:09.04": {"2026-03-14 20:05:09.04", "2026-03-14 20:05:09,040", "2026-03-14 20:05:09:040", "2026-03-14T20:05:09.040000Z", "1773518709.04", "46095.8369101852"},
		"2026-03-14 00:05:00":    {"2026-03-14 0:05", "3/14/2026 12:05 AM", "2026/3/14 上午 12:05", "202603140005"},
		"2026-03-14 12:05:00":    {"3/14/2026 12:05 PM"},
		"2026-03-14 00:00:00":    {"2026-03-14", "20260314", "2026-03-13 24:00:00", "46095"},
		"2026-02-01 00:00:00":    {"01.02.2026"},
		"2026-02-02 00:00:00":    {"02/02/2026"},
	} {
		for _, spelling := range spellings {
			wantRead(t, "time\tpv\n"+spelling+"\t1\n", ImportOptions{}, want+" a.pv=1")
		}
	}
	for _, wrong := range []string{"2026-02-30 08:00", "2026-03-14 25:00", "2026-03-14 08:61", "2026-03-14 08:00 CST", "2026-03-14 13:00 AM", "31/31/2026", "12.5", "0001-01-01", "#####", ""} {
		wantRefusal(t, "time\tpv\n"+wrong+"\t1\n", ImportOptions{}, "line 2")
		wantRefusal(t, "time\tpv\n"+wrong+"\t1\n2026-03-14\t1\n", ImportOptions{}, "line 2")
		wantRefusal(t, "when\tpv\n2026-03-13\t1\n"+wrong+"\t1\n2026-03-14\t1\n2026-03-15\t1\n", ImportOptions{}, "line 3")
	}
	wantRead(t, "Time (UTC),pv\n2026-03-14 08:00,1\n", ImportOptions{Zone: shanghai}, "2026-03-14 08:00:00 a.pv=1")
	wantRefusal(t, "time,pv\n08:00:00,1\n", ImportOptions{}, "--date")
	wantRead(t, "time,pv\n08:00:00,1\n", ImportOptions{Date: t0}, "2026-03-01 08:00:00 a.pv=1")
	wantRefusal(t, "time,pv\n23:59:59,1\n00:00:00,1\n", ImportOptions{Date: t0}, "line 3", "midnight")
}

func TestDayAndMonthAreNeverGuessed(t *testing.T) {
	const file = "time,pv\n01/02/2026 08:00,1\n"
	wantRefusal(t, file, ImportOptions{}, "01/02/2026", "--date-order dmy for 1 February 2026", "--date-order mdy for 2 January 2026")
	wantRead(t, file, ImportOptions{DateOrder: MonthFirst}, "2026-01-02 08:00:00 a.pv=1")
	wantRead(t, file+"13/02/2026 08:00,2\n", ImportOptions{}, "2026-02-01 08:00:00 a.pv=1", "2026-02-13 08:00:00 a.pv=2")
	wantRefusal(t, file+"13/02/2026 08:00,2\n02/14/2026 08:00,2\n", ImportOptions{}, "line 4")
	wantRefusal(t, "time,pv\n13/02/2026,2\n", ImportOptions{DateOrder: MonthFirst}, "line 2", "--date-order")
	wantRefusal(t, "time,pv\n26/03/14,2\n", ImportOptions{}, "ymd for 14 March 2026", "dmy for 26 March 2014")
	wantRead(t, "time,pv\n26/03/14,2\n", ImportOptions{DateOrder: YearFirst}, "2026-03-14 00:00:00 a.pv=2")
	// The first doubt is settled by a later date, and the second is not.
	wantRefusal(t, "time,pv\n01/02/01,1\n13/02/14,1\n13/02/13,1\n", ImportOptions{}, "--date-order")
}

func TestTheHourThatSummerTimeRepeatsOrSkips(t *testing.T) {
	file := func(clocks ...string) string {
		return "time,pv\n2026-10-25 " + strings.Join(clocks, ",1\n2026-10-25 ") + ",1\n"
	}
	want := func(clocks ...string) (scans []string) {
		for _, clock := range clocks {
			scans = append(scans, "2026-10-25 "+clock+":00 a.pv=1")
		}
		return scans
	}
	o := ImportOptions{Zone: berlin}
	wantRead(t, file("02:00", "02:30", "02:00", "02:30", "03:00"), o, want("00:00", "00:30", "01:00", "01:30", "02:00")...)
	wantRead(t, file("04:00", "02:30", "02:00", "02:30", "02:00"), o, want("03:00", "01:30", "01:00", "00:30", "00:00")...)
	wantRead(t, file("02:00", "02:00", "03:00"), o, want("00:00", "01:00", "02:00")...)
	wantRefusal(t, file("02:00", "02:30", "03:00"), o, "--repeated-hour", "--timezone")
	wantRefusal(t, file("02:30"), o, "--repeated-hour")
	wantRead(t, file("02:30"), ImportOptions{Zone: berlin, RepeatedHour: SecondPass}, want("01:30")...)
	wantRefusal(t, "time,pv\n2026-03-29 01:30,1\n2026-03-29 02:30,1\n", o, "line 3", "--timezone")
	fixed, err := ParseZone("+01:00")
	if err != nil {
		t.Fatal(err)
	}
	wantRead(t, file("02:30"), ImportOptions{Zone: fixed}, want("01:30")...)
}

func TestThousandsAndDecimalsAreNeverGuessed(t *testing.T) {
	const day = "2026-03-01 00:00:00 "
	wantRead(t, "time,x\n2026-03-01,1.234\n", ImportOptions{}, day+"a.x=1.234")
	wantRead(t, "time\tx\n2026-03-01\t1.234\n", ImportOptions{}, day+"a.x=1.234")
	wantRead(t, "time;x\n2026-03-01;1,234\n", ImportOptions{}, day+"a.x=1.234")
	wantRead(t, "time;x;y\n2026-03-01;1.234;2,5\n", ImportOptions{}, day+"a.x=1234 a.y=2.5")
	wantRead(t, "time,x,y\n2026-03-01,\"1,234\",2.5\n", ImportOptions{}, day+"a.x=1234 a.y=2.5")
	for _, file := range []string{"time,x\n2026-03-01,\"1,234\"\n", "time\tx\n2026-03-01\t1,234\n"} {
		wantRefusal(t, file, ImportOptions{}, "line 2", "1,234", "--decimal")
		wantRead(t, file, ImportOptions{Decimal: DecimalComma}, day+"a.x=1.234")
		wantRead(t, file, ImportOptions{Decimal: DecimalPoint}, day+"a.x=1234")
	}
	wantRefusal(t, "time;x\n2026-03-01;1.234\n", ImportOptions{}, "--decimal")
	wantRefusal(t, "time,x\n2026-03-01,25,3\n", ImportOptions{}, "line 2", "column 3")
	for written, want := range map[string]string{
		"+0025.30": "25.30", ".5": "0.5", "5.": "5", "0,125": "0.125", "1.234.567": "1234567", "1'234.5": "1234.5", "1,234,567.80": "1234567.80", "−3": "-3",
		"1e3": "1000", "1.50E-03": "0.00150", "340000000000000000000000000000000000000": "340000000000000000000000000000000000000",
	} {
		wantRead(t, "time;x\n2026-03-01;"+written+"\n", ImportOptions{}, day+"a.x="+want)
	}
	for _, wrong := range []string{"1.2.3", "12,34,567", "1 2", "1e", "1.234.5", "--1", "0.12345678901234567890123", "1e999", "about 5"} {
		wantRefusal(t, "time;x [V]\n2026-03-01;1\n2026-03-02;"+wrong+"\n", ImportOptions{}, "line 3", "--lenient")
	}
}

func TestEncodings(t *testing.T) {
	const day = "2026-03-01 00:00:00 "
	wantRead(t, encode(t, simplifiedchinese.GBK, "时间,炉温(℃)\n2026-03-01,1\n"), ImportOptions{}, day+"a.炉温[℃]=1")
	wantRead(t, encode(t, japanese.ShiftJIS, "日時,炉内温度[℃]\n2026-03-01,1\n"), ImportOptions{}, day+"a.炉内温度[℃]=1")
	disguised := encode(t, simplifiedchinese.GBK, "time,炉\n2026-03-01,1\n") // which is valid UTF-8 too
	wantRefusal(t, disguised, ImportOptions{}, "--encoding", "炉")
	gbk, _ := charset.Find("GBK")
	wantRead(t, disguised, ImportOptions{Encoding: &gbk}, day+"a.炉=1")
	utf8, _ := charset.Find("utf8")
	wantRefusal(t, encode(t, simplifiedchinese.GBK, "time,温度\n2026-03-01,1\n"), ImportOptions{Encoding: &utf8}, "--encoding")
	wantRefusal(t, "time,炉温上限值\n2026-03-01,caf\xe9\n", ImportOptions{}, "line 2", "--encoding")

	late := "time,step\n" + strings.Repeat("2026-03-01,heat\n", 10000) + encode(t, simplifiedchinese.GBK, "2026-03-02,设定温度\n")
	if got, err := read(t, late, ImportOptions{}); err != nil || !strings.HasSuffix(got[10000], `"设定温度"`) {
		t.Errorf("the only Chinese text is on the last line: %v", err)
	}
}

func TestWhatCellsBecome(t *testing.T) {
	const first, second = "2026-03-01 00:00:00 ", "2026-03-02 00:00:00 "
	column := func(heading, a, b string) string {
		return "time," + heading + "\n2026-03-01," + a + "\n2026-03-02," + b + "\n"
	}
	for marker, want := range map[string]string{"+OVER": "over_range", "-OVER": "under_range", "断偶": "burnout", "NaN": "invalid", "#N/A": "invalid", "----": "invalid", "no_response": "no_response"} {
		wantRead(t, column("x", marker, "1"), ImportOptions{}, first+"a.x=!"+want, second+"a.x=1")
	}
	wantRead(t, column("x", "", "1"), ImportOptions{}, second+"a.x=1")
	wantRead(t, column("x", "TRUE", "0"), ImportOptions{Lenient: true}, first+"a.x=!invalid", second+"a.x=0")
	wantRead(t, column("x", "TRUE", "False"), ImportOptions{}, first+"a.x=true", second+"a.x=false")
	wantRead(t, column("lot", "12A", "none")+"2026-03-02,L1\n2026-03-02,007\n", ImportOptions{}, first+`a.lot="12A"`, second+`a.lot="none"`, second+`a.lot="L1"`, second+`a.lot="007"`)
	wantRead(t, column("x", "\"a\r\n\"\"b\"\"\"", `5" pipe`), ImportOptions{}, first+`a.x="a\n\"b\""`, second+`a.x="5\" pipe"`)
	wantRefusal(t, column("x", "25.100000000000001421085", "9.510000000000000142e+01"), ImportOptions{}, "line 2", "18 digits")
	wantRefusal(t, column("x", "1", "abc"), ImportOptions{}, "line 3", `"abc"`, "--lenient")
	wantRefusal(t, column("x [°C]", "abc", "abc"), ImportOptions{}, "line 2")
	wantRefusal(t, column("x", "1°C", "1°F"), ImportOptions{}, "line 3")
	wantRead(t, column("x", "1", "abc")+"oops,1\n", ImportOptions{Lenient: true}, first+"a.x=1", second+"a.x=!invalid")

	known := []storage.Series{{Device: "a", Point: "running", Kind: point.KindBool}, {Device: "a", Point: "tag", Kind: point.KindText}}
	got, err := read(t, "time,RUNNING,Tag\n2026-03-01,1,007\n2026-03-02,OFF,1.50\n", ImportOptions{}, known...)
	if want := []string{first + `a.running=true a.tag="007"`, second + `a.running=false a.tag="1.50"`}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestWhatHeadingsBecome(t *testing.T) {
	for headings, want := range map[string]string{
		"ch1.pv,ch2.pv":             "a.ch1.pv=1 a.ch2.pv=2",
		"ch1.pv,ch1.sp":             "a.ch1.pv=1 a.ch1.sp=2",
		"old.ch1.pv,old.ch2.pv":     "a.ch1.pv=1 a.ch2.pv=2",
		"zone1.pv,zone2.pv":         "a.zone1.pv=1 a.zone2.pv=2",
		"a.pv,b.pv":                 "a.pv=1",
		"No.1,No.2":                 "a.No.1=1 a.No.2=2",
		"Temp (top),Temp (bottom)":  "a.Temp (top)=1 a.Temp (bottom)=2",
		"TC[1],TC[2]":               "a.TC[1]=1 a.TC[2]=2",
		"Zone A,flow/m3/h":          "a.Zone A=1 a.flow[m3/h]=2",
		"Temp. °C,a*b.":             "a.Temp[°C]=1 a.a_b=2",
		"Temp [°C],Temp [°F]":       "a.Temp[°C]=1 a.Temp_2[°F]=2",
		",pv":                       "a.column2=1 a.pv=2",
		"Zone 1,Zone 2\n,pv,pv":     "a.Zone 1 pv=1 a.Zone 2 pv=2",
		"A,B":                       "a.A=1 a.B=2",
		"\"pv\n(°C)\",\"sp\n(°C)\"": "a.pv[°C]=1 a.sp[°C]=2",
	} {
		wantRead(t, "time,"+headings+"\n2026-03-01,1,2\n", ImportOptions{}, "2026-03-01 00:00:00 "+want)
	}
	const long = "time,device,point,value\n2026-03-01,x,pv,1\n2026-03-01,y,pv,2\n"
	wantRefusal(t, long, ImportOptions{}, "x, y", "--all-devices")
	wantRead(t, long, ImportOptions{Device: "y"}, "2026-03-01 00:00:00 y.pv=2")
	wantRead(t, long, ImportOptions{Device: "*"}, "2026-03-01 00:00:00 x.pv=1", "2026-03-01 00:00:00 y.pv=2")
	wantRead(t, "time,device,pv\n2026-03-01,x,1\n2026-03-01,y,2\n", ImportOptions{Device: "y"}, "2026-03-01 00:00:00 y.pv=2")
	wantRefusal(t, "time,pv\n2026-03-01,1\n", ImportOptions{Device: "*"}, "--device")
}

func TestFilesThatCannotBeReadSayWhy(t *testing.T) {
	for content, phrase := range map[string]string{
		"":                             "empty",
		"time,pv\n":                    "no rows",
		"time,pv\n2026-03-01,\n":       "no samples",
		"2026-03-01,1\n2026-03-02,1\n": "no headings",
		"just some words\n":            "no table",
		"time,value,unit,quality\n2026-03-01,1,V,good\n": `headed "point"`,
		"PK\x03\x04":          "workbook",
		"\x7fELF\x02\x01\x01": "not a text file",
		"time,pv\n2026-03-01,1\n2026-03-02,\"1\n":                 "line 3 opens a quote",
		"time,pv,sp\n2026-03-01,850.3,1\n2026-03-02,85":           "cut short",
		"time,point,value,quality\n2026-03-01,pv,1,192\n":         "not a quality",
		"time,device,point,min,mean,max\n2026-03-01,a,pv,1,1,1\n": "--every",
		"time," + strings.Repeat("x", 65) + "\n2026-03-01,1\n":    "64 characters",
		"time,x\n2026-03-01," + strings.Repeat("x", 5000) + "\n":  "limit of 4096 bytes",
	} {
		wantRefusal(t, content, ImportOptions{}, phrase)
	}
}

// endless is a huge file of one pattern, which counts how much of it is read.
type endless struct {
	pattern  string
	furthest int64
}

func (e *endless) ReadAt(p []byte, offset int64) (int, error) {
	for i := range p {
		p[i] = e.pattern[(offset+int64(i))%int64(len(e.pattern))]
	}
	e.furthest = max(e.furthest, offset+int64(len(p)))
	return len(p), nil
}

func TestAFilePastALimitIsRefusedWithoutReadingItAll(t *testing.T) {
	for pattern, phrase := range map[string]string{"x": "1 MiB", "1,": "16384 columns", strings.Repeat("1,", 20000) + "\n": "16384 columns"} {
		file := &endless{pattern: pattern}
		_, err := Survey(t.Context(), io.NewSectionReader(file, 0, 1<<28), nil, ImportOptions{Device: "a"})
		if err == nil || !strings.Contains(err.Error(), phrase) || file.furthest > 8<<20 {
			t.Errorf("%.9q: read %d bytes: %v", pattern, file.furthest, err)
		}
	}
}

func FuzzImport(f *testing.F) {
	f.Add("time,pv [°C]\n2026-03-01 08:00,1.5\n")
	f.Add("Title\nDate;Time;a;b\n;;V;%\n14.03.2026;8:00 PM;1,5;\"x\"\"\"\nTotal;;1;2")
	f.Add("time,device,point,value,unit,quality\r\n2026-03-01T00:00:00.000Z,a,pv,\"1\",,good\r\n")
	f.Fuzz(func(t *testing.T, content string) {
		if scans, err := read(t, content, ImportOptions{Zone: berlin}); err == nil && len(scans) == 0 {
			t.Error("neither samples nor an error")
		}
	})
}
