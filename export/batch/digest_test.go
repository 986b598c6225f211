package batch

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"looplog/storage/point"
)

func TestTheDigestIsAsDocumented(t *testing.T) {
	f := newFixture(t, Rule{Name: "oven", Points: []string{"oven.pv", "oven.recipe"}})
	recipe := point.Sample{Point: "recipe", Value: point.Text("a\tb\\")}
	text := []point.Scan{{Device: "oven", Model: "test", Time: t0, Samples: []point.Sample{recipe}}}
	f.appendScans(text, pv("-12.30 burnout 5"), running("true*3"))
	lines := fmt.Sprintf("oven.pv\t%x\noven.recipe\t%x\n",
		sha256.Sum256([]byte("1772352000000\t-12.30\t°C\tgood\n1772352001000\t\t°C\tburnout\n")),
		sha256.Sum256([]byte("1772352000000\t\"a\\tb\\\\\t\tgood\n")))
	equal(t, "digest", f.addBatch(0, 2).Digest, fmt.Sprintf("%x", sha256.Sum256([]byte(lines))))
}

func TestTheDigestOutlastsCompactionAndNotesButNoChangedSample(t *testing.T) {
	f := newFixture(t, ovenRule(Check{Kind: Limit, High: num("900")}))
	ctx := t.Context()
	f.appendScans(pv("850.0*10 -*5 850.1*10"))
	b := f.addBatch(0, 25)
	f.must(f.store.Compact(ctx))
	f.must(f.Note(ctx, b.ID, "seen", Author{}))
	f.appendScans(pv("-*25 999"))
	digests, err := f.Verify(ctx, b.ID)
	f.must(err)
	equal(t, "digests", digests, Digests{b.Digest, b.Digest})

	f.appendScans(pv("-*10 850.0*5")) // samples that no import accounts for
	digests, err = f.Verify(ctx, b.ID)
	f.must(err)
	r := f.record(b.ID)
	equal(t, "changed", digests.Computed != b.Digest && digests == Digests{r.Digest, b.Digest}, true)
	equal(t, "verdict", r.Verdict, Undetermined)
	equal(t, "warned of", slices.Contains(r.Warnings, msgDigestChanged.format(b.Digest)), true)
}
