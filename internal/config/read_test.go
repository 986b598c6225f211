package config

import (
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

func TestAFileLoadsAsNotepadSavesIt(t *testing.T) {
	text := strings.NewReplacer("oven1", "一号炉", "\n", "\r\n").Replace(oneOven + "unit = '°C' # 温度\n")
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":             unicode.UTF8,
		"UTF-8 with a mark": unicode.UTF8BOM,
		"UTF-16 LE":         unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16 BE":         unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no mark":   unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		if d := mustLoad(t, encode(t, e, text)).Buses[0].Devices[0]; d.Name != "一号炉" || d.Unit != "°C" {
			t.Errorf("%s: got %q in %q", name, d.Name, d.Unit)
		}
	}
}

func TestGBKNeverBecomesAnotherName(t *testing.T) {
	for _, name := range []string{"一号炉", "炉", "炉1", "窑", "A炉"} { // the shorter ones happen to be valid UTF-8
		got := loadProblems(t, encode(t, simplifiedchinese.GBK,
			strings.Replace(oneOven, "oven1", name, 1)+"[[batch]]\nname = '"+name+"'"))
		if len(got) != 1 || !strings.HasPrefix(got[0], "5: ") || !strings.Contains(got[0], "Save As") {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestGBKInACommentDoesNoHarm(t *testing.T) {
	if c := mustLoad(t, encode(t, simplifiedchinese.GBK, "# 一号车间\nsite = 'a' # 厂名\n")); c.Site != "a" {
		t.Errorf("got %q", c.Site)
	}
}

func TestEuropeanTextIsNotTakenForGBK(t *testing.T) {
	for _, site := range []string{"Glühofen", "Four à chaux", "печь", "°C"} {
		if c := mustLoad(t, "site = '"+site+"'"); c.Site != site {
			t.Errorf("got %q, want %q", c.Site, site)
		}
	}
}

func TestNotepadsHiddenExtensionIsPointedOut(t *testing.T) {
	dir := t.TempDir()
	writeFile(t, dir, "looplog.toml.txt", "")
	if _, err := Load(filepath.Join(dir, "looplog.toml")); err == nil || !strings.Contains(err.Error(), "remove the .txt") {
		t.Errorf("got %v", err)
	}
}
