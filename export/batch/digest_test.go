package batch

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"testing"

	"looplog/storage/point"
)

func TestTheDigestIsAsDocumented(t *testing.T) {
	p := newPlant(t, Rule{Name: "oven", Points: []string{"oven.pv", "oven.recipe"}})
	text := []point.Scan{{Device: "oven", Model: "test", Time: t0, Samples: []point.Sample{{Point: "recipe", Value: point.Text("a\tb\\")}}}}
	p.log(text, pv("-12.30 burnout 5"), running("true*3"))
	lines := fmt.Sprintf("oven.pv\t%x\noven.recipe\t%x\n",
		sha256.Sum256([]byte("1772352000000\t-12.30\t°C\tgood\n1772352001000\t\t°C\tburnout\n")),
		sha256.Sum256([]byte("1772352000000\t\"a\\tb\\\\\t\tgood\n")))
	equal(t, "digest", p.add(0, 2).Digest, fmt.Sprintf("%x", sha256.Sum256([]byte(lines))))
}

func TestTheDigestOutlastsCompactionAndNotesButNoChangedSample(t *testing.T) {
	p, ctx := newPlant(t, ovenRule(Check{Kind: Limit, High: num("900")})), t.Context()
	p.log(pv("850.0*10 -*5 850.1*10"))
	b := p.add(0, 25)
	p.ok(p.store.Compact(ctx))
	p.ok(p.Note(ctx, b.ID, "seen", Author{}))
	p.log(pv("-*25 999"))
	digests, err := p.Verify(ctx, b.ID)
	p.ok(err)
	equal(t, "digests", digests, Digests{b.Digest, b.Digest})

	p.log(pv("-*10 850.0*5")) // samples that no import accounts for
	digests, err = p.Verify(ctx, b.ID)
	p.ok(err)
	r := p.record(b.ID)
	equal(t, "changed", digests.Computed != b.Digest && digests == Digests{r.Digest, b.Digest}, true)
	equal(t, "verdict", r.Verdict, Undetermined)
	equal(t, "warned of", slices.Contains(r.Warnings, sayDigestMoved.with(b.Digest)), true)
}
