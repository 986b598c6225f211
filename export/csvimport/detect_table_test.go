// This file tests that one table is read alike in every format that it may be saved in.

package csvimport

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	utf "golang.org/x/text/encoding/unicode"

	"looplog/export/internal/csvtest"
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
		"clock before date": replace("time", "时间,日期",
			"2026-03-14 08:00:00", "8:00:00,2026/3/14", "2026-03-14 08:00:01", "8:00:01,2026/3/14"),
		"date at midnight": replace("time", "Date,Time", "14 08", "14 00:00:00,08"),
		"serials": replace("time", "Date,Time",
			"2026-03-14 08:00:00", "46095,0.333333333", "2026-03-14 08:00:01", "46095,0.333344907"),
		"long": "Time,Device,Point,Value,Unit,Quality\n2026-03-14 08:00:00,x,pv,-12.30,°C,good\n2026-03-14 08:00:00,x,sp,1250.0,°C,\n" +
			"2026-03-14 08:00:01,x,pv,0,°C,burnout\n2026-03-14 08:00:01,x,sp,1250.5,°C,OK\n",
		"long and bare": "time;tag;value\n2026-03-14 08:00:00;a.pv [°C];-12,30\n2026-03-14 08:00:00;sp [°C];1250,0\n" +
			"2026-03-14 08:00:01;a.pv [°C];burnout\n2026-03-14 08:00:01;sp [°C];1250,5\n",
	} {
		t.Run(name, func(t *testing.T) {
			wantScans(t, content, ImportOptions{Zone: csvtest.Shanghai},
				"2026-03-14 00:00:00 a.pv[°C]=-12.30 a.sp[°C]=1250.0", "2026-03-14 00:00:01 a.pv[°C]=!burnout a.sp[°C]=1250.5")
		})
	}
}
