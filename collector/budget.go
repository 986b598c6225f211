package collector

import "time"

// budget limits how long one kind of work may hold up the scans. Work done in idle time costs nothing.
type budget struct {
	share float64       // of the time that passes
	limit time.Duration // the most that can be saved up, or owed
	// clear is the elapsed time at which nothing is owed; one in the past stands for savings.
	clear time.Duration
}

// allows reports whether nothing is owed.
func (b *budget) allows(now time.Duration) bool { return now >= b.clear }

// charge books time by which scans were held up.
func (b *budget) charge(now, delay time.Duration) {
	if delay <= 0 {
		return
	}
	span := b.earning(b.limit)
	b.clear = min(max(b.clear, now-span)+b.earning(delay), now+maxDebt)
}

// maxDebt is the longest that work waits for its budget, whatever a fault has cost.
const maxDebt = time.Minute

// earning returns the time in which the budget gains d.
func (b *budget) earning(d time.Duration) time.Duration { return time.Duration(float64(d) / b.share) }
