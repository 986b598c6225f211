// This file sends the lines that are not samples: the probe, the chain's head and the summaries of batches.

package influx

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/storage"
	"looplog/storage/point"
)

// The measurements that hold no samples.
const (
	batchMeasurement     = "looplog_batch"
	chainMeasurement     = "looplog_chain"
	forwarderMeasurement = "looplog_forwarder"
)

// maxSummaryRunes keeps a text well within the 64 KiB of a field and the 16 KiB of a label.
const maxSummaryRunes = 4000

// sendProbe writes a line that any working destination accepts.
func (f *Forwarder) sendProbe(ctx context.Context) error {
	series := appendSeries(nil, forwarderMeasurement, tag{"destination", f.config.Name}, tag{"site", f.site})
	line := f.config.Server.appendLine(nil, series, []field{{"up", point.Int(1)}}, appendTimestamp(nil, time.Now()))
	return f.senders[0].send(ctx, line)
}

// sendChainHead writes the head of the store's chain whenever it has moved.
func (f *Forwarder) sendChainHead(ctx context.Context) error {
	head, err := f.store.Head(ctx)
	if err != nil {
		return fmt.Errorf("reading the store: %w", err)
	}
	if head.Seq == 0 || head.String() == f.sentChainHead {
		return nil
	}
	if err := f.ensureConnected(ctx); err != nil {
		return err
	}
	fields := []field{{"seq", point.Int(head.Seq)}, {"head", point.Text(head.String())}}
	series := appendSeries(nil, chainMeasurement, tag{"site", f.site})
	line := f.config.Server.appendLine(nil, series, fields, appendTimestamp(nil, head.Time))
	if err := f.sendMetadata(ctx, "the head of the chain", line, head.Time); err != nil {
		return err
	}
	f.sentChainHead = head.String()
	return f.store.SetState(context.WithoutCancel(ctx), f.stateKey("head"), f.sentChainHead)
}

// sendBatches writes each batch that the entries are about, as the last of them left it.
func (f *Forwarder) sendBatches(ctx context.Context, entries []storage.Entry) error {
	latest := map[string]int64{}
	for _, entry := range entries {
		latest[entry.Batch] = entry.Seq
	}
	for _, entry := range entries {
		if f.book == nil || entry.Batch == "" || entry.Seq != latest[entry.Batch] {
			continue
		}
		b, ok, err := f.book.Summary(ctx, entry)
		if err != nil {
			return fmt.Errorf("reading batch %s: %w", entry.Batch, err)
		}
		if !ok {
			continue
		}
		line := f.config.Server.batchLine(f.site, b)
		if err := f.sendMetadata(ctx, "the summaries of batches", line, b.Start.Time); err != nil {
			return err
		}
	}
	return nil
}

// sendMetadata writes a line that is not a sample. If that alone is refused, it is recorded and blocks nothing.
func (f *Forwarder) sendMetadata(ctx context.Context, what string, line []byte, at time.Time) error {
	err := f.senders[0].send(ctx, line)
	if asRefusal(err) == nil {
		return err
	}
	// A server that refuses the probe too is either down or admits no measurement but the samples'.
	if err := f.sendProbe(ctx); err != nil && (asRefusal(err) == nil || !f.acceptsOnlySamples) {
		return err
	}
	err = f.senders[0].send(ctx, line)
	r := asRefusal(err)
	if r == nil {
		return err
	}
	t := f.refusals.tallyFor(what)
	t.add("", "", at)
	t.subject = what
	t.message = r.Error()
	f.setLastRefusal(t.message)
	return nil
}

// batchLine returns a summary timed at the start of its batch, so that each later state overwrites the one before.
func (s Server) batchLine(site string, b batch.Batch) []byte {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(b.Fields)) {
		pairs = append(pairs, name+"="+b.Fields[name])
	}
	truncated := func(text string) point.Value { return point.Text(fmt.Sprintf("%.*s", maxSummaryRunes, text)) }
	fields := []field{{"lot", truncated(b.Fields["lot"])}, {"fields", truncated(strings.Join(pairs, "; "))}}
	if !b.Open() {
		length := b.End.UnixMilli() - b.Start.UnixMilli()
		fields = append(fields, field{"end", point.Int(b.End.UnixMilli())}, field{"seconds", point.Decimal(length, -3)})
	}
	if b.Judged.IsZero() {
		fields = append(fields, field{"verdict", point.Text(string(batch.Undetermined))})
	} else {
		fields = append(fields, field{"verdict", point.Text(string(b.Verdict))}, field{"digest", point.Text(b.Digest)})
		for _, o := range b.Outcomes {
			fields = append(fields, field{s.fieldKey("check_" + o.Name + "_verdict"), point.Text(string(o.Verdict))})
			if o.Value == nil {
				continue
			}
			if value, err := point.ParseDecimal(strconv.FormatFloat(*o.Value, 'g', -1, 64)); err == nil {
				fields = append(fields, field{s.fieldKey("check_" + o.Name), value})
			}
		}
	}
	series := appendSeries(nil, batchMeasurement, tag{"id", b.ID}, tag{"name", b.Name}, tag{"site", site})
	return s.appendLine(nil, series, fields, appendTimestamp(nil, b.Start.Time))
}
