// This file holds the stored form of the book's entries.

package batch

import (
	"encoding/json"
	"fmt"
	"time"

	"looplog/storage"
)

// actSnapshot is the action of an entry that stores a ruleSnapshot, once for all the batches that use it.
const actSnapshot Action = "terms"

// entry is one entry of the book. Its JSON is the body of a storage.Entry and part of the store's format,
// described in docs/batch-format.md: add members and actions, and never change those that exist.
type entry struct {
	seq    int64
	time   int64
	batch  string // empty in a rule snapshot, and in an entry for the next load
	retain period // the samples that retention must keep from now on; zero if the entry does not change that

	Action Action `json:"action"`
	Who    string `json:"who,omitempty"`
	Why    string `json:"why,omitempty"`
	Name   string `json:"name,omitempty"`

	At        int64   `json:"at,omitempty"`
	By        Trigger `json:"by,omitempty"`
	Uncertain bool    `json:"uncertain,omitempty"`
	Earliest  int64   `json:"earliest,omitempty"`
	Config    string  `json:"config,omitempty"` // the digest of the batch's ruleSnapshot
	Takes     bool    `json:"takes,omitempty"`  // the batch takes the fields and notes pending for the next load

	Terms   json.RawMessage `json:"terms,omitempty"`
	Changes []fieldChange   `json:"changes,omitempty"`
	Text    string          `json:"text,omitempty"`

	Verdict  Verdict   `json:"verdict,omitempty"`
	Outcomes []Outcome `json:"checks,omitempty"`
	Digest   string    `json:"digest,omitempty"`
	Imports  int       `json:"imports,omitempty"` // how many imports had touched the batch
}

type fieldChange struct {
	Field string `json:"field"`
	Old   string `json:"old,omitempty"`
	New   string `json:"new,omitempty"`
}

func (e *entry) encode(now time.Time) (storage.Entry, error) {
	body, err := json.Marshal(e)
	if err != nil {
		return storage.Entry{}, fmt.Errorf("encode an entry of the batch book: %w", err)
	}
	stored := storage.Entry{Time: now, Batch: e.batch, Body: body}
	if e.retain != (period{}) {
		stored.Start, stored.End = timeOf(e.retain.from, time.UTC).Time, timeOf(e.retain.to, time.UTC).Time
	}
	return stored, nil
}
