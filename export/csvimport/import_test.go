package csvimport

import (
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"

	"looplog/export/charset"
	"looplog/export/internal/csvtest"
)

func TestEncodings(t *testing.T) {
	const day = "2026-03-01 00:00:00 "
	wantScans(t, encode(t, simplifiedchinese.GBK, "时间,炉温(℃)\n2026-03-01,1\n"), ImportOptions{}, day+"a.炉温[℃]=1")
	wantScans(t, encode(t, japanese.ShiftJIS, "日時,炉内温度[℃]\n2026-03-01,1\n"), ImportOptions{}, day+"a.炉内温度[℃]=1")
	disguised := encode(t, simplifiedchinese.GBK, "time,炉\n2026-03-01,1\n") // which is valid UTF-8 too
	wantError(t, disguised, ImportOptions{}, "--encoding", "炉")
	gbk, _ := charset.Find("GBK")
	wantScans(t, disguised, ImportOptions{Encoding: &gbk}, day+"a.炉=1")
	utf8, _ := charset.Find("utf8")
	wantError(t, encode(t, simplifiedchinese.GBK, "time,温度\n2026-03-01,1\n"), ImportOptions{Encoding: &utf8}, "--encoding")
	wantError(t, "time,炉温上限值\n2026-03-01,caf\xe9\n", ImportOptions{}, "line 2", "--encoding")

	late := "time,step\n" + strings.Repeat("2026-03-01,heat\n", 10000) + encode(t, simplifiedchinese.GBK, "2026-03-02,设定温度\n")
	if got, err := readScans(t, late, ImportOptions{}); err != nil || !strings.HasSuffix(got[10000], `"设定温度"`) {
		t.Errorf("the only Chinese text is on the last line: %v", err)
	}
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
		wantError(t, content, ImportOptions{}, phrase)
	}
}

// repeatingFile is a huge file of one pattern, which counts how much of it is read.
type repeatingFile struct {
	pattern  string
	furthest int64
}

func (e *repeatingFile) ReadAt(p []byte, offset int64) (int, error) {
	for i := range p {
		p[i] = e.pattern[(offset+int64(i))%int64(len(e.pattern))]
	}
	e.furthest = max(e.furthest, offset+int64(len(p)))
	return len(p), nil
}

func TestAFilePastALimitIsRefusedWithoutReadingItAll(t *testing.T) {
	for pattern, phrase := range map[string]string{
		"x":                                "1 MiB",
		"1,":                               "16384 columns",
		strings.Repeat("1,", 20000) + "\n": "16384 columns",
	} {
		file := &repeatingFile{pattern: pattern}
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
		if scans, err := readScans(t, content, ImportOptions{Zone: csvtest.Berlin}); err == nil && len(scans) == 0 {
			t.Error("neither samples nor an error")
		}
	})
}
