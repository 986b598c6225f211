// This file holds helpers that render a report and extract its text.

package report

import (
	"bytes"
	"errors"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/image/font/gofont/goregular"

	"looplog/export/batch"
	"looplog/internal/testenv"
)

func render(t *testing.T, r *batch.Record, format Format, o Options) []byte {
	t.Helper()
	var b bytes.Buffer
	if err := Write(&b, r, format, o); errors.Is(err, ErrNoFont) {
		testenv.Missing(t, "a Chinese font", "apt-get install fonts-wqy-microhei")
	} else if err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

// pdfPages returns the text of each page, as pdftotext reads it.
func pdfPages(t *testing.T, pdf []byte) []string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.Command(testenv.Program(t, "pdftotext", "poppler-utils"), "-raw", "-enc", "UTF-8", "-", "-")
	cmd.Stdin = bytes.NewReader(pdf)
	cmd.Stderr = &stderr
	text, err := cmd.Output()
	if err != nil || stderr.Len() > 0 {
		t.Fatalf("pdftotext: %v %s", err, &stderr)
	}
	return strings.Split(strings.TrimSuffix(string(text), "\f"), "\f")
}

var markup = regexp.MustCompile(`(?s)<head>.*</head>|<[^>]*>`)

func htmlTexts(page []byte) []string {
	texts := markup.Split(string(page), -1)
	for i := range texts {
		texts[i] = html.UnescapeString(texts[i])
	}
	return texts
}

// stripSpace removes the spaces and line breaks, in which renderings may differ.
func stripSpace(texts ...string) string {
	return strings.Join(strings.Fields(strings.Join(texts, "")), "")
}

func wantAll(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(stripSpace(got), stripSpace(want)) {
			t.Errorf("%q is missing from:\n%s", want, got)
		}
	}
}

func renderedText(t *testing.T, r *batch.Record, o Options) string {
	t.Helper()
	return strings.Join(htmlTexts(render(t, r, HTML, o)), " ")
}

// latinOnlyFont returns a font file that has no Chinese.
func latinOnlyFont(t *testing.T) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "latin.ttf")
	if err := os.WriteFile(path, goregular.TTF, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}
