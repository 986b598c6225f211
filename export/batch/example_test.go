package batch_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"looplog/export/batch"
	"looplog/storage"
	"looplog/storage/point"
)

// This example stores an oven's temperatures, enters their period as a batch, and prints its verdict.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "looplog")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	store, err := storage.Open(ctx, dir)
	if err != nil {
		log.Fatal(err)
	}
	defer store.Close()

	// One scan a minute.
	start := time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)
	var scans []point.Scan
	for minute, degrees := range []int64{700, 820, 845, 850, 852, 851, 849, 780} {
		scans = append(scans, point.Scan{
			Device:  "oven1",
			Time:    start.Add(time.Duration(minute) * time.Minute),
			Samples: []point.Sample{{Point: "pv", Value: point.Int(degrees), Unit: "°C"}},
		})
	}
	if err := store.Append(ctx, scans, nil); err != nil {
		log.Fatal(err)
	}

	// A load must stay between 840 and 860 °C for three minutes.
	rule := batch.Rule{
		Name:   "oven1",
		Points: []string{"oven1.pv"},
		MaxGap: 2 * time.Minute,
		Checks: []batch.Check{{Kind: batch.Soak, Low: point.Int(840), High: point.Int(860), Min: point.Text("3m")}},
	}
	book := batch.NewBook(store, batch.Options{Rules: []batch.Rule{rule}, Zone: time.UTC})

	lot := []batch.Edit{{Field: "lot", Value: "L42"}}
	b, err := book.Add(ctx, "oven1", start, start.Add(8*time.Minute), lot, batch.Author{Who: "operator"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(b.ID, b.Fields["lot"], b.Verdict)

	// The record gives each check's reason.
	record, err := book.Record(ctx, b.ID)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(record.Checks[0].Reason.In("en"))

	// Output:
	// oven1-20260301-080000 L42 pass
	// The longest soak lasted 4 min; the requirement is at least 3 min.
}
