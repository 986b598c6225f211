package service

import (
	"strconv"
	"testing"
	"time"

	"looplog/storage"
)

func TestANewWebhookStartsAfterTheLastEntry(t *testing.T) {
	for _, count := range []int{0, 3} {
		store, err := storage.Open(t.Context(), t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		defer store.Close()
		for seq := range int64(count) {
			if err := store.AppendEntries(t.Context(), seq, storage.Entry{Time: time.Now(), Batch: "b1"}); err != nil {
				t.Fatal(err)
			}
		}
		alerts := newBatchAlerts(store, nil, "http://127.0.0.1/")
		if err := alerts.loadCursor(t.Context()); err != nil {
			t.Fatal(err)
		}
		stored, err := store.State(t.Context(), alerts.stateKey)
		if err != nil || alerts.cursor != int64(count) || stored != strconv.Itoa(count) {
			t.Errorf("after %d entries the cursor is %d, stored as %q (%v)", count, alerts.cursor, stored, err)
		}
	}
}
