package csv

import (
	"bytes"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"looplog/export/internal/csvtest"
)

func TestAWorkbookHasRealTimesAndNumbersAndAChart(t *testing.T) {
	store := newPlantStore(t)
	appendScans(t, store, newScan("oven1", t0.Add(3*time.Second), celsiusSample("pv", 200), textSample("mode", "=1+1")))
	data := exportString(t, store, Options{Format: XLSX, Zone: csvtest.Shanghai})
	wb, err := excelize.OpenReader(strings.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	defer wb.Close()
	rows, err := wb.GetRows(dataSheet, excelize.Options{RawCellValue: true})
	if err != nil || len(rows) != 5 || !strings.HasPrefix(rows[1][0], "46082.333333") ||
		rows[1][1] != "-12.3" || rows[2][4] != "burnout" {
		t.Fatalf("got %q, %v", rows, err)
	}
	for place, want := range map[string]excelize.CellType{
		"A2": excelize.CellTypeUnset,
		"B2": excelize.CellTypeUnset,
		"C2": excelize.CellTypeBool,
		"D5": excelize.CellTypeInlineString,
	} {
		if got, _ := wb.GetCellType(dataSheet, place); got != want {
			t.Errorf("%s has the type %v, want %v", place, got, want)
		}
	}
	shown, _ := wb.GetCellValue(dataSheet, "E2")
	formula, _ := wb.GetCellFormula(dataSheet, "D5")
	if shown != "250.0" || formula != "" || !strings.Contains(data, "xl/charts/chart1.xml") {
		t.Errorf("E2 shows %q, D5 has the formula %q, or there is no chart", shown, formula)
	}
}

func TestAWorkbookPastASheetsRowsIsRefusedAndNothingIsWritten(t *testing.T) {
	store := newStore(t)
	fillWithTrace(t, store, 32, excelize.TotalRows/32)
	var out bytes.Buffer
	err := Export(t.Context(), store, &out, Options{Format: XLSX, Layout: Long})
	if !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), "--every") || out.Len() > 0 {
		t.Errorf("wrote %d bytes: %v", out.Len(), err)
	}
}
