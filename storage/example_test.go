package storage_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"looplog/storage"
	"looplog/storage/point"
)

// Open a store, append three scans, and read back the last two.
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

	start := time.Date(2026, 3, 1, 8, 0, 0, 0, time.UTC)
	var scans []point.Scan
	for i, tenths := range []int64{8495, 8500, 8503} {
		scans = append(scans, point.Scan{
			Device:  "oven1",
			Time:    start.Add(time.Duration(i) * time.Second),
			Samples: []point.Sample{{Point: "pv", Unit: "°C", Value: point.Decimal(tenths, -1)}},
		})
	}
	if err := store.Append(ctx, scans, nil); err != nil {
		log.Fatal(err)
	}

	query := storage.Query{From: start.Add(time.Second), Points: []string{"oven1.pv"}}
	for scan, err := range store.Scans(ctx, query) {
		if err != nil {
			log.Fatal(err)
		}
		for _, sample := range scan.Samples {
			fmt.Println(scan.Time.Format(time.TimeOnly), scan.Device, sample.Point, sample.Value, sample.Unit)
		}
	}
	// Output:
	// 08:00:01 oven1 pv 850.0 °C
	// 08:00:02 oven1 pv 850.3 °C
}
