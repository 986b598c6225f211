// This file turns a batch record into a document. It sets the order of the sections, which the compose_*.go files add.

package report

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"looplog/export/batch"
	"looplog/export/report/document"
)

type cell = document.Cell

// composer builds the document for one record, in the report's language.
type composer struct {
	record  *batch.Record
	options Options
	doc     *document.Document
}

func compose(record *batch.Record, options Options) *document.Document {
	options.Zone = cmp.Or(options.Zone, time.UTC)
	c := &composer{record: sortChannelsByRole(*record), options: options}
	c.doc = &document.Document{
		Chinese: options.Language == "zh",
		Title:   c.translate("Batch record ", "批次记录 ") + record.ID,
		Caveat:  c.caveat(),
		Footer:  c.translate("Data digest ", "数据摘要 ") + orPlaceholder(record.Digest),
		Date:    c.lastEntryTime(),
	}
	c.addMasthead()
	c.addNotices()
	moreFields := c.addBatchDetails()
	c.addChecks()
	c.addCharts()
	c.addMoreFields(moreFields)
	c.addChannels()
	c.addCalibrations()
	c.addSkippedChecks()
	c.addExcursions()
	c.addSteps()
	c.addAlarms()
	c.addChanges()
	c.addGaps()
	c.addEvents()
	c.addNotes()
	c.addHistory()
	c.addSigning()
	return c.doc
}

// sortChannelsByRole returns a copy of the record with the measured channels first, so that a recorder's channels tend
// to keep their own numbers on the chart.
func sortChannelsByRole(r batch.Record) *batch.Record {
	order := []batch.Role{batch.Measured, batch.Setpoint, batch.Other}
	r.Channels = slices.SortedStableFunc(slices.Values(r.Channels), func(a, b batch.Channel) int {
		return slices.Index(order, a.Role) - slices.Index(order, b.Role)
	})
	return &r
}

func (c *composer) add(blocks ...document.Block) { c.doc.Blocks = append(c.doc.Blocks, blocks...) }

// caveat returns the warnings that head every page, so that a page taken out of the report still has them.
func (c *composer) caveat() string {
	var labels []string
	if c.record.Simulated {
		labels = append(labels, c.translate("SIMULATED DATA", "模拟数据"))
	}
	if c.record.Imported {
		labels = append(labels, c.translate("IMPORTED DATA", "导入数据"))
	}
	if c.record.Open() {
		labels = append(labels, c.translate("STILL RUNNING", "批次进行中"))
	}
	return strings.Join(labels, " · ")
}

// lastEntryTime returns the time of the batch's latest entry, or the end of its data if that is later.
func (c *composer) lastEntryTime() time.Time {
	last := c.record.Until.Time
	for _, act := range c.record.History {
		if act.Time.After(last) {
			last = act.Time.Time
		}
	}
	return last
}
