// This file holds the time budget that limits how much probes and slow points may delay scans.

package collector

import "time"

// budget limits how long one kind of background task may delay the scans. Work done in idle time costs nothing.
type budget struct {
	share     float64       // the fraction of elapsed time that is earned as credit
	maxCredit time.Duration // the most unused time that can be saved up
	// allowedAt is the elapsed time from which work is allowed again. One in the past stands for saved credit.
	allowedAt time.Duration
}

// allows reports whether the budget has recovered from all charges.
func (b *budget) allows(now time.Duration) bool { return now >= b.allowedAt }

// charge takes from the budget the time by which scans were delayed.
func (b *budget) charge(now, delay time.Duration) {
	if delay <= 0 {
		return
	}
	span := b.timeToEarn(b.maxCredit)
	b.allowedAt = min(max(b.allowedAt, now-span)+b.timeToEarn(delay), now+maxBudgetWait)
}

// maxBudgetWait is the longest that work waits for its budget, however large the charge.
const maxBudgetWait = time.Minute

// timeToEarn returns the time in which the budget gains d.
func (b *budget) timeToEarn(d time.Duration) time.Duration {
	return time.Duration(float64(d) / b.share)
}
