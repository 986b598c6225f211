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

// office is a store with a minute of samples and a folder for reports. It lives in a synctest bubble.
type office struct {
	*testing.T
	store   *storage.Store
	book    *batch.Book
	config  Config
	options Options
	start   time.Time
}

func newOffice(t *testing.T, formats ...string) *office {
	o := &office{T: t, config: Config{Dir: filepath.Join(t.TempDir(), "reports"), Formats: formats}, start: time.Now().Add(-time.Hour)}
	o.options = Options{Zone: time.UTC}
	var err error
	o.store, err = storage.Open(t.Context(), t.TempDir())
	o.ok(err)
	t.Cleanup(func() { o.store.Close() })
	var scans []point.Scan
	for i := range 60 {
		samples := []point.Sample{{Point: "pv", Unit: "°C", Value: point.Decimal(8500+int64(i), -1)}}
		scans = append(scans, point.Scan{Device: "oven", Model: "test", Time: o.start.Add(time.Duration(i) * time.Second), Samples: samples})
	}
	o.ok(o.store.Append(t.Context(), scans, nil))
	o.book = batch.NewBook(o.store, batch.Options{Zone: time.UTC})
	return o
}

func (o *office) ok(err error) {
	o.Helper()
	if err != nil {
		o.Fatal(err)
	}
}

// add enters the first two seconds as the batch oven-19991231-230000.
func (o *office) add() string {
	b, err := o.book.Add(o.Context(), "oven", o.start, o.start.Add(2*time.Second), []batch.Edit{{Field: "lot", Value: "L1"}}, batch.Author{})
	o.ok(err)
	return b.ID
}

// run starts a filer and returns it with the function that stops it.
func (o *office) run() (*Filer, func()) {
	ctx, cancel := context.WithCancel(o.Context())
	f := NewFiler(o.config, "", o.store, o.book, o.options, zerolog.Nop())
	go f.Run(ctx)
	synctest.Wait()
	return f, func() { cancel(); synctest.Wait() }
}

// want lets time pass and compares the folder's names, with ID for the batch's id.
func (o *office) want(after time.Duration, names string) {
	o.Helper()
	time.Sleep(after)
	synctest.Wait()
	files, _ := os.ReadDir(o.config.Dir)
	var got []string
	for _, f := range files {
		got = append(got, strings.ReplaceAll(f.Name(), "oven-19991231-230000", "ID"))
	}
	if strings.Join(got, " ") != names {
		o.Errorf("the folder holds %q, want %q", got, names)
	}
}

func TestABatchThatEndedDuringDowntimeIsFiledOnceWithItsSamples(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t, "pdf", "csv")
		id := o.add()
		_, err := o.book.Start(t.Context(), "oven", nil, batch.Author{})
		o.ok(err)
		_, stop := o.run()
		o.want(0, "ID.csv ID_L1.pdf")
		samples, err := os.ReadFile(filepath.Join(o.config.Dir, id+".csv"))
		o.ok(err)
		if want := "time,oven.pv [°C]\n1999-12-31T23:00:00.000Z,850.0\n1999-12-31T23:00:01.000Z,850.1\n"; squeeze(strings.ReplaceAll(string(samples), "+00:00", "Z")) != squeeze(want) {
			t.Errorf("the samples are\n%s", samples)
		}

		stop()
		o.ok(os.RemoveAll(o.config.Dir))
		_, stop = o.run()
		defer stop()
		o.want(time.Minute, "")
	})
}

func TestCorrectionsMakeOneFurtherEditionAndReplaceNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t, "html", "csv")
		_, stop := o.run()
		defer stop()
		id := o.add()
		o.want(3*time.Second, "ID.csv ID_L1.html")
		for _, note := range []string{"one", "two", "three"} {
			o.ok(o.book.Note(t.Context(), id, note, batch.Author{}))
			time.Sleep(time.Second)
		}
		o.want(time.Minute, "ID.csv ID_L1.html ID_L1.rev2.html")
	})
}

func TestAFolderThatCannotBeWrittenIsReportedAndTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t, "json")
		o.add()
		o.ok(os.WriteFile(o.config.Dir, nil, 0o600))
		f, stop := o.run()
		defer stop()
		wantAll(t, f.Warning(), "not being filed", "check dir in [report]")
		o.ok(os.Remove(o.config.Dir))
		o.want(time.Minute, "ID_L1.json")
		if f.Warning() != "" {
			t.Errorf("the warning stays: %s", f.Warning())
		}
	})
}

func TestWithoutAFontTheReportIsFiledAsHTML(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t, "pdf")
		o.options.Language, o.options.Font = "zh", latinOnly(t)
		o.add()
		_, stop := o.run()
		defer stop()
		o.want(0, "ID_L1.html")
	})
}

func TestAFileOfTheSameNameIsKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		o := newOffice(t, "json")
		id := o.add()
		o.ok(os.Mkdir(o.config.Dir, 0o700))
		o.ok(os.WriteFile(filepath.Join(o.config.Dir, id+"_L1.json"), []byte("someone else's"), 0o600))
		for range 2 { // the second time as after a stop between writing the file and noting it
			_, stop := o.run()
			o.want(0, "ID_L1.json ID_L1.rev2.json")
			stop()
			o.ok(o.store.SetState(t.Context(), filingKey(id), ""))
		}
	})
}
