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

// composer words a record as a document.
type composer struct {
	record  *batch.Record
	options Options
	doc     *document.Document
}

func compose(record *batch.Record, options Options) *document.Document {
	options.Zone = cmp.Or(options.Zone, time.UTC)
	c := &composer{record: byRole(*record), options: options}
	c.doc = &document.Document{
		Chinese: options.Language == "zh",
		Title:   c.say("Batch record ", "批次记录 ") + record.ID,
		Caveat:  c.caveat(),
		Footer:  c.say("Data digest ", "数据摘要 ") + orAbsent(record.Digest),
		Date:    c.lastEntry(),
	}
	c.masthead()
	c.notices()
	moreFields := c.identity()
	c.checks()
	c.charts()
	c.moreFields(moreFields)
	c.channels()
	c.calibrations()
	c.skippedChecks()
	c.excursions()
	c.steps()
	c.alarms()
	c.changes()
	c.gaps()
	c.events()
	c.notes()
	c.history()
	c.signing()
	return c.doc
}

// byRole puts measured channels first, so that a recorder's channels tend to keep their own numbers on the chart.
func byRole(r batch.Record) *batch.Record {
	order := []batch.Role{batch.Measured, batch.Setpoint, batch.Other}
	r.Channels = slices.SortedStableFunc(slices.Values(r.Channels), func(a, b batch.Channel) int {
		return slices.Index(order, a.Role) - slices.Index(order, b.Role)
	})
	return &r
}

func (c *composer) add(blocks ...document.Block) { c.doc.Blocks = append(c.doc.Blocks, blocks...) }

// caveat is what must not be lost when a page is taken out of the report.
func (c *composer) caveat() string {
	var words []string
	if c.record.Simulated {
		words = append(words, c.say("SIMULATED DATA", "模拟数据"))
	}
	if c.record.Imported {
		words = append(words, c.say("IMPORTED DATA", "导入数据"))
	}
	if c.record.Open() {
		words = append(words, c.say("STILL RUNNING", "批次进行中"))
	}
	return strings.Join(words, " · ")
}

func (c *composer) lastEntry() time.Time {
	last := c.record.Until.Time
	for _, act := range c.record.History {
		if act.Time.After(last) {
			last = act.Time.Time
		}
	}
	return last
}
