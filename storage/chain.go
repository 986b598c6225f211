// This file holds the hash chain: its links, the seals that add scans to it, and its head.

package storage

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"looplog/storage/chunk"
	"looplog/storage/wire"
)

// The kinds of link. These strings are stored on disk.
const (
	linkCreated   = "created"
	linkStream    = "stream"    // a new stream, whose id is the key
	linkEvent     = "event"     // keyed by its time
	linkEntry     = "entry"     // keyed by its number
	linkSeal      = "seal"      // the hashes that streams had reached
	linkRetention = "retention" // scans removed on purpose from the stream whose id is the key
	linkRepair    = "repair"    // the manifest was lost and rebuilt
)

const linkColumns = "seq, kind, key, time, topic, device, since, until, body, sum, hash"

// link is a row of the hash chain.
type link struct {
	seq           int64
	kind          string
	key, time     int64
	topic, device string // topic is an event's kind, an entry's batch id or a stream's model
	since, until  int64
	body          []byte
	checksum      int64 // of content; detects damage to this row without the previous one
	hash          []byte
}

// content returns the bytes that the checksum and the hash cover.
func (l link) content() []byte {
	b := wire.AppendInts(make([]byte, 0, 96+len(l.body)), l.seq, l.key, l.time, l.since, l.until)
	return wire.AppendBytes(wire.AppendBytes(wire.AppendBytes(wire.AppendBytes(b, l.kind), l.topic), l.device), l.body)
}

func (l link) intact() bool { return l.checksum == int64(wire.Sum(l.content())) }

// hashAfter returns the link's hash, given that of the link before it.
func (l link) hashAfter(before []byte) chunk.Hash {
	return sha256.Sum256(append(before[:len(before):len(before)], l.content()...))
}

// scanDest returns the arguments of sql.Rows.Scan for linkColumns.
func (l *link) scanDest() []any {
	return []any{&l.seq, &l.kind, &l.key, &l.time, &l.topic, &l.device, &l.since, &l.until, &l.body, &l.checksum, &l.hash}
}

// appendLink adds a link to the end of the chain.
func (t *tx) appendLink(l link) error {
	m, err := t.loadManifest()
	if err != nil {
		return err
	}
	l.seq = m.lastLink + 1
	m.lastLink = l.seq
	m.lastLinkTime = time.Now().UnixMilli()
	m.lastLinkHash = l.hashAfter(m.lastLinkHash[:])
	var body any = l.body
	if utf8.Valid(l.body) { // text can be read with any SQLite tool
		body = string(l.body)
	}
	return t.exec("INSERT INTO chain VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		l.seq, l.kind, l.key, l.time, l.topic, l.device, l.since, l.until, body, int64(wire.Sum(l.content())), m.lastLinkHash[:])
}

// queryLinks returns a function that visits the links chosen by a WHERE clause. It skips damaged ones, and adds them to
// the damage log.
func (t *tx) queryLinks(where string, args ...any) func(visit func(link) error) error {
	return func(visit func(link) error) error {
		var l link
		return t.query("SELECT "+linkColumns+" FROM chain WHERE "+where, args...).each(func() error {
			if !l.intact() {
				t.db.store.damage.add(l.finding("is altered or damaged"))
				return nil
			}
			return visit(l)
		}, l.scanDest()...)
	}
}

// finding describes a link as well as its possibly damaged columns allow.
func (l link) finding(problem string) Finding {
	what := fmt.Sprintf("a record of kind %.20q", l.kind)
	switch l.kind {
	case linkEvent:
		what = fmt.Sprintf("the event %.40q", l.topic)
	case linkEntry:
		what = fmt.Sprintf("entry %d, of batch %.80q,", l.key, l.topic)
	}
	return Finding{
		Device:  l.device,
		From:    chunk.Time(l.time),
		To:      chunk.Time(l.time),
		Problem: fmt.Sprintf("%s (link %d) %s", what, l.seq, problem),
	}
}

// sealedHash is the hash that a stream had after some number of scans.
type sealedHash struct {
	stream            int
	scans, latestTime int64
	hash              chunk.Hash
}

// sealedHashes returns the hashes in a link of kind linkSeal, and nothing for another kind.
func (l link) sealedHashes() ([]sealedHash, error) {
	if l.kind != linkSeal {
		return nil, nil
	}
	var hashes []sealedHash
	in := wire.NewReader(l.body)
	for in.More() {
		h := sealedHash{stream: int(in.Int()), scans: in.Int(), latestTime: l.time - in.Int()}
		in.Fill(h.hash[:])
		hashes = append(hashes, h)
	}
	return hashes, in.Err()
}

// seal appends a link with the hash of each stream that has packed scans not sealed yet.
func (t *tx) seal() error {
	m, err := t.loadManifest()
	if err != nil {
		return err
	}
	l := link{kind: linkSeal, time: time.Now().UnixMilli()}
	for id := range m.streams {
		counts := &m.streams[id]
		if counts.sealed == counts.packed {
			continue
		}
		s, err := t.loadStream(id)
		if err != nil {
			return err
		}
		l.body = append(wire.AppendInts(l.body, int64(id), counts.packed, l.time-counts.latestTime), s.hash[:]...)
		counts.sealed = counts.packed
	}
	if l.body == nil {
		return nil
	}
	return t.appendLink(l)
}

func (db *database) packAndSeal(ctx context.Context) error {
	if err := db.pack(ctx); err != nil {
		return err
	}
	return db.write(ctx, synced, (*tx).seal)
}

// Head is the end of the hash chain. Kept outside the store, it proves later that nothing before it has changed.
type Head struct {
	Seq  int64     `json:"seq"`
	Time time.Time `json:"time"` // when the link was added
	Hash string    `json:"hash"`
}

// String returns the form that Verify takes.
func (h Head) String() string { return fmt.Sprintf("%d:%s", h.Seq, h.Hash) }

func (m *manifest) head() Head {
	return Head{Seq: m.lastLink, Time: chunk.Time(m.lastLinkTime), Hash: hex.EncodeToString(m.lastLinkHash[:])}
}

// Head returns the chain's head. It covers every event and entry, and the samples up to the last seal:
// there is one every hour, at a stop, and with each import and each call of AppendEntries.
func (s *Store) Head(ctx context.Context) (head Head, err error) {
	err = s.read(ctx, func(t *tx) error {
		m, err := t.loadManifest()
		if err == nil {
			head = m.head()
		}
		return err
	})
	return head, err
}

// ParseHead reads a head in the form that its String gives.
func ParseHead(text string) (Head, error) {
	var h Head
	var hash []byte
	text = strings.ToLower(strings.TrimSpace(text))
	_, err := fmt.Sscanf(text, "%d:%x", &h.Seq, &hash)
	h.Hash = hex.EncodeToString(hash)
	if err != nil || len(hash) != len(chunk.Hash{}) || h.String() != text {
		return Head{}, errors.New("a head is a number, a colon and 64 hexadecimal digits, as on a report")
	}
	return h, nil
}
