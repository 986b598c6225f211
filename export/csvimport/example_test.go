package csvimport_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"strings"
	"time"

	"looplog/export/csvimport"
)

// This example reads another logger's file. To store the scans, pass file.Scans to storage.Store.Import.
func Example() {
	ctx := context.Background()
	text := strings.NewReader(`Time;Temperature [°C]
14.03.2026 08:00;850,5
14.03.2026 08:01;+OVER
`)
	source := io.NewSectionReader(text, 0, text.Size())

	zone, err := csvimport.ParseZone("+01:00")
	if err != nil {
		log.Fatal(err)
	}
	file, err := csvimport.Survey(ctx, source, nil, csvimport.ImportOptions{Device: "oven1", Zone: zone})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range file.Points {
		fmt.Printf("%s in %s: %d samples\n", p.Name, p.Unit, p.Samples)
	}

	for scan, err := range file.Scans(ctx) {
		if err != nil {
			log.Fatal(err)
		}
		for _, sample := range scan.Samples {
			fmt.Printf("%s %s %q\n", scan.Time.Format(time.RFC3339), sample.Quality, sample.Value)
		}
	}
	// Output:
	// oven1.Temperature in °C: 2 samples
	// 2026-03-14T07:00:00Z good "850.5"
	// 2026-03-14T07:01:00Z over_range ""
}
