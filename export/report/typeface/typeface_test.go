package typeface

import (
	"bytes"
	"errors"
	"image"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"

	"looplog/internal/testenv"
)

const (
	microHei = "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc"
	notoSans = "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc"
)

func requireFont(t *testing.T, path string) string {
	t.Helper()
	if _, err := os.Stat(path); err != nil {
		testenv.Missing(t, path, "apt-get install fonts-wqy-microhei fonts-noto-cjk")
	}
	return path
}

func loadFont(t *testing.T, path string) *sfnt.Font {
	t.Helper()
	data, err := os.ReadFile(requireFont(t, path))
	if err != nil {
		t.Fatal(err)
	}
	f, err := selectFont(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func rasterize(t *testing.T, f *sfnt.Font, text string) []byte {
	t.Helper()
	face, err := opentype.NewFace(f, &opentype.FaceOptions{Size: 100, DPI: 72})
	if err != nil {
		t.Fatal(err)
	}
	canvas := image.NewAlpha(image.Rect(0, 0, 500, 140))
	(&font.Drawer{Dst: canvas, Src: image.Opaque, Face: face, Dot: fixed.P(10, 105)}).DrawString(text)
	return canvas.Pix
}

func TestCollectionsOfBothKindsKeepTheirShapes(t *testing.T) {
	const text = "炉温判定"
	for name, path := range map[string]string{"TrueType with unaligned tables": microHei, "PostScript outlines": notoSans} {
		t.Run(name, func(t *testing.T) {
			want := rasterize(t, loadFont(t, path), text)
			face, err := New(text, Sources{File: path})
			if err != nil {
				t.Fatal(err)
			}
			made, err := sfnt.Parse(face.TrueType(false))
			if err != nil {
				t.Fatal(err)
			}
			var ink, difference float64
			for i, got := range rasterize(t, made, text) {
				ink += float64(want[i])
				difference += math.Abs(float64(got) - float64(want[i]))
			}
			if ink == 0 || difference > ink/50 {
				t.Errorf("the glyphs differ by %.0f in %.0f of ink", difference, ink)
			}
			if got := face.Width(text, true); got != 4 {
				t.Errorf("four Chinese characters are %v wide", got)
			}
		})
	}
}

func TestChineseIsNotDrawnWithJapaneseForms(t *testing.T) {
	if name, _ := loadFont(t, notoSans).Name(nil, sfnt.NameIDFamily); name != "Noto Sans CJK SC" {
		t.Errorf("chose %q", name)
	}
}

func TestSearchSkipsABrokenFontWhateverTheCaseOfItsName(t *testing.T) {
	dir := t.TempDir()
	data, err := os.ReadFile(requireFont(t, microHei))
	if err := errors.Join(err, os.WriteFile(filepath.Join(dir, "msyh.ttc"), data[:5000], 0o600),
		os.Mkdir(filepath.Join(dir, "more"), 0o700), os.WriteFile(filepath.Join(dir, "more", "SIMSUN.TTC"), data, 0o600)); err != nil {
		t.Fatal(err)
	}
	face, err := New("一号炉", Sources{Folders: []string{filepath.Join(dir, "absent"), dir}})
	if err != nil || face.Width("一号炉", false) != 3 {
		t.Fatal(err)
	}
}

func TestWithoutAFontOnlyLettersAreAnError(t *testing.T) {
	face, err := New("Größe Ж ±5 ℃ 🔥", Sources{})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := face.Printable("Größe Ж ±5 ℃ 🔥"), "Größe Ж ±5 °C [U+1F525]"; got != want || face.Width("°", false) == 0 {
		t.Errorf("got %q, want %q", got, want)
	}
	_, err = New("operator 张", Sources{})
	if !errors.Is(err, ErrNoFont) || !strings.Contains(err.Error(), "install") || !strings.Contains(err.Error(), "张") {
		t.Errorf("got %v", err)
	}
}

func TestAnUnusableFontKeySaysWhy(t *testing.T) {
	restricted := bytes.Clone(goregular.TTF)
	record := restricted[bytes.Index(restricted, []byte("OS/2")):]
	restricted[int(record[10])<<8|int(record[11])+9] = 2
	for want, content := range map[string][]byte{
		"lacks characters":  goregular.TTF,
		"not a TrueType":    []byte("<html>not found</html>"),
		"forbids embedding": restricted,
		"font.ttf":          nil,
	} {
		path := filepath.Join(t.TempDir(), "font.ttf")
		if content != nil {
			if err := os.WriteFile(path, content, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		_, err := New("炉", Sources{File: path, Folders: SystemFolders()})
		if !errors.Is(err, ErrNoFont) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestACorruptFontIsRefusedOrUsedButNeverCrashes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	refused := 0
	const trials = 300
	for range trials {
		data := bytes.Clone(goregular.TTF)
		for range 10 {
			data[random.IntN(1+random.IntN(4000))] = byte(random.Uint32())
		}
		f, err := selectFont(bytes.NewReader(data))
		if err != nil {
			refused++
			continue
		}
		if _, err := sfnt.Parse(encodeFont(outlines(f, neededRunes("")))); err != nil {
			t.Fatal(err)
		}
	}
	if refused == 0 || refused == trials {
		t.Errorf("%d of %d were refused, so one of the two paths went untested", refused, trials)
	}
}
