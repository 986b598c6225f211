package charset

import (
	"errors"
	"io"
	"strings"
	"testing"
)

func encode(t *testing.T, name, text string) string {
	t.Helper()
	c, err := Find(name)
	if err == nil {
		text, err = c.encoding.NewEncoder().String(text)
	}
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestATextIsReadAsWrittenOrCalledAmbiguous(t *testing.T) {
	for _, c := range []struct {
		encoding, text string
		ambiguous      bool
	}{
		{"UTF-8", "time,炉温 [°C],Größe", false},
		{"UTF-8", "time,pv [°C]", false},
		{"UTF-8", "\uFEFFtime,¯", false},
		{"UTF-16", "\uFEFF时间,温度", false},
		{"utf-16be", "time,温度", false},
		{"GBK", "时间,一号炉", false},
		{"GBK", "time,pv [℃]", false},
		{"GBK", "time,炉", true}, // valid UTF-8 too
		{"Shift_JIS", "日時,チャンネル1", false},
		{"Shift_JIS", "time,温度", false},
		{"windows-1252", "Zeit;Ofen [°C];Größe", false},
		{"big5", "時間,溫度", true},
	} {
		data := encode(t, c.encoding, c.text)
		found, err := Detect(strings.NewReader(data))
		if _, ambiguous := errors.AsType[*Ambiguous](err); ambiguous != c.ambiguous {
			t.Errorf("%q in %s: got %s, %v", c.text, c.encoding, found.Name, err)
		}
		if err != nil {
			found, _ = Find(c.encoding)
		}
		got, err := io.ReadAll(found.Decode(strings.NewReader(data)))
		if err != nil || string(got) != strings.TrimPrefix(c.text, "\uFEFF") {
			t.Errorf("%q in %s: read %q, %v", c.text, c.encoding, got, err)
		}
	}
}

func TestAnUnknownNameListsKnownOnes(t *testing.T) {
	if _, err := Find("ansi"); err == nil || !strings.Contains(err.Error(), "gbk") {
		t.Errorf("got %v", err)
	}
}

func TestARareLetterInUTF8IsNotAmbiguous(t *testing.T) {
	for _, text := range []string{"pv [°C],ǲ", "bȺ@aA٣A@"} { // the first has degrees; the second is no everyday GBK
		if got, err := Detect(strings.NewReader(text)); err != nil || got.Name != "utf-8" {
			t.Errorf("%s: got %q, %v", text, got.Name, err)
		}
	}
}
