package report

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"looplog/export/batch"
	"looplog/storage"
	"looplog/storage/point"
)

// filerFixture is a store with a minute of samples and a folder for reports. It lives in a synctest bubble.
type filerFixture struct {
	*testing.T
	store   *storage.Store
	book    *batch.Book
	config  Config
	options Options
	start   time.Time
}

func newFilerFixture(t *testing.T, formats ...string) *filerFixture {
	fx := &filerFixture{
		T:       t,
		config:  Config{Dir: filepath.Join(t.TempDir(), "reports"), Formats: formats},
		options: Options{Zone: time.UTC},
		start:   time.Now().Add(-time.Hour),
	}
	var err error
	fx.store, err = storage.Open(t.Context(), t.TempDir())
	fx.must(err)
	t.Cleanup(func() { fx.store.Close() })
	var scans []point.Scan
	for i := range 60 {
		samples := []point.Sample{{Point: "pv", Unit: "°C", Value: point.Decimal(8500+int64(i), -1)}}
		at := fx.start.Add(time.Duration(i) * time.Second)
		scans = append(scans, point.Scan{Device: "oven", Model: "test", Time: at, Samples: samples})
	}
	fx.must(fx.store.Append(t.Context(), scans, nil))
	fx.book = batch.NewBook(fx.store, batch.Options{Zone: time.UTC})
	return fx
}

func (fx *filerFixture) must(err error) {
	fx.Helper()
	if err != nil {
		fx.Fatal(err)
	}
}

// addBatch enters the first two seconds as the batch oven-19991231-230000.
func (fx *filerFixture) addBatch() string {
	edits := []batch.Edit{{Field: "lot", Value: "L1"}}
	b, err := fx.book.Add(fx.Context(), "oven", fx.start, fx.start.Add(2*time.Second), edits, batch.Author{})
	fx.must(err)
	return b.ID
}

// startFiler starts a filer and returns it with the function that stops it.
func (fx *filerFixture) startFiler() (*Filer, func()) {
	ctx, cancel := context.WithCancel(fx.Context())
	f := NewFiler(fx.config, "", fx.store, fx.book, fx.options, zerolog.Nop())
	go f.Run(ctx)
	synctest.Wait()
	return f, func() {
		cancel()
		synctest.Wait()
	}
}

// wantFiles lets time pass and compares the folder's names, with ID for the batch's id.
func (fx *filerFixture) wantFiles(after time.Duration, names string) {
	fx.Helper()
	time.Sleep(after)
	synctest.Wait()
	files, _ := os.ReadDir(fx.config.Dir)
	var got []string
	for _, f := range files {
		got = append(got, strings.ReplaceAll(f.Name(), "oven-19991231-230000", "ID"))
	}
	if strings.Join(got, " ") != names {
		fx.Errorf("the folder holds %q, want %q", got, names)
	}
}

func TestABatchThatEndedDuringDowntimeIsFiledOnceWithItsSamples(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFilerFixture(t, "pdf", "csv")
		id := fx.addBatch()
		_, err := fx.book.Start(t.Context(), "oven", nil, batch.Author{})
		fx.must(err)
		_, stop := fx.startFiler()
		fx.wantFiles(0, "ID.csv ID_L1.pdf")
		samples, err := os.ReadFile(filepath.Join(fx.config.Dir, id+".csv"))
		fx.must(err)
		want := "time,oven.pv [°C]\n1999-12-31T23:00:00.000Z,850.0\n1999-12-31T23:00:01.000Z,850.1\n"
		if stripSpace(strings.ReplaceAll(string(samples), "+00:00", "Z")) != stripSpace(want) {
			t.Errorf("the samples are\n%s", samples)
		}

		stop()
		fx.must(os.RemoveAll(fx.config.Dir))
		_, stop = fx.startFiler()
		defer stop()
		fx.wantFiles(time.Minute, "")
	})
}

func TestCorrectionsMakeOneFurtherEditionAndReplaceNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFilerFixture(t, "html", "csv")
		_, stop := fx.startFiler()
		defer stop()
		id := fx.addBatch()
		fx.wantFiles(3*time.Second, "ID.csv ID_L1.html")
		for _, note := range []string{"one", "two", "three"} {
			fx.must(fx.book.Note(t.Context(), id, note, batch.Author{}))
			time.Sleep(time.Second)
		}
		fx.wantFiles(time.Minute, "ID.csv ID_L1.html ID_L1.rev2.html")
	})
}

func TestAFolderThatCannotBeWrittenIsReportedAndTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFilerFixture(t, "json")
		fx.addBatch()
		fx.must(os.WriteFile(fx.config.Dir, nil, 0o600))
		f, stop := fx.startFiler()
		defer stop()
		wantAll(t, f.Warning(), "not being filed", "check dir in [report]")
		fx.must(os.Remove(fx.config.Dir))
		fx.wantFiles(time.Minute, "ID_L1.json")
		if f.Warning() != "" {
			t.Errorf("the warning stays: %s", f.Warning())
		}
	})
}

func TestWithoutAFontTheReportIsFiledAsHTML(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFilerFixture(t, "pdf")
		fx.options.Language, fx.options.Font = "zh", latinOnlyFont(t)
		fx.addBatch()
		_, stop := fx.startFiler()
		defer stop()
		fx.wantFiles(0, "ID_L1.html")
	})
}

func TestAFileOfTheSameNameIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fx := newFilerFixture(t, "json")
		id := fx.addBatch()
		fx.must(os.Mkdir(fx.config.Dir, 0o700))
		fx.must(os.WriteFile(filepath.Join(fx.config.Dir, id+"_L1.json"), []byte("someone else's"), 0o600))
		for range 2 { // the second time as after a stop between writing the file and recording that
			_, stop := fx.startFiler()
			fx.wantFiles(0, "ID_L1.json ID_L1.rev2.json")
			stop()
			fx.must(fx.store.SetState(t.Context(), filingKey(id), ""))
		}
	})
}
