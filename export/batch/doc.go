// Package batch keeps the book of batches: when each load ran, what it held, and whether it met its checks.
//
// The book is an append-only list of entries in the store. A [Book] replays them to give each [Batch], a [Tracker]
// appends to them as samples arrive, and a [Record] is one batch with everything computed from its samples.
//
// docs/batches.md is the user's manual. docs/batch-format.md defines the stored JSON and the digests. Those are
// frozen, and so are verdicts: the same entries and samples must give the same verdict in every later version.
//
// # Glossary
//
//   - Batch: one load on one piece of equipment. It is open until it ends.
//   - Entry: one addition to the book, such as a start, an end, a note or a verdict. None is ever changed.
//   - Field: a named text on a batch, such as its lot.
//   - Pending: fields and notes that were given for a rule's next load.
//   - Rule: the configuration of when a batch runs, which points it covers and which checks it must meet.
//   - Rule snapshot: the copy of its rule and calibrations that a batch keeps. It is stored as "terms".
//   - Span: a period in which a rule's condition held. It becomes a batch when it is entered in the book.
//   - Boundary: a start or an end. It is uncertain if it fell in a gap.
//   - Check: one requirement on a batch's samples. An evaluator computes each kind.
//   - Sensor: one point of one check. Its readings are its good samples, calibrated and in the check's unit.
//   - Band: a check's inclusive low and high limits.
//   - Gap: a period in which a point's value is not known. Two samples with no gap between them are linked.
//   - Verdict: pass, fail, or undetermined if missing data could change the outcome.
//   - Judge: to compute a batch's verdict and enter it. That is due after the end, and again if its inputs change.
//   - Channel: one point's summary in a record.
//   - Digest: the SHA-256 of a batch's samples, or of a rule snapshot.
//   - Pattern: a point name with wildcards. As a key of a check, a controller's program number.
//   - Salvage: copying what can be read from a corrupt database that was set aside. It brings entries out of order.
//
// # Files
//
// The configuration:
//
//	rule.go, rule_check.go, rule_calibration.go   its tables, and their validation
//	rule_condition.go   the when condition
//	rule_snapshot.go    the copy that a batch keeps
//
// The book:
//
//	book.go             Book: reading and appending entries under its lock
//	book_entry.go       an entry as it is stored
//	book_state.go       one batch, replayed from its entries
//	book_index.go       all batches, by id and by name
//	book_write.go       drafting and committing entries
//	book_query.go       List, Get and the other queries
//	book_manual.go      Start, Stop, Add, Set and Note
//	book_verdict.go     Record and Verify; when a verdict is entered
//
// Finding batches in the samples:
//
//	tracker.go          the service's loop
//	tracker_detect.go   from samples to spans
//	tracker_derive.go   from spans to entries; Rebuild
//
// Building a record:
//
//	record.go           Record and its parts
//	record_build.go     the one pass over the scans
//	record_channels.go, record_gaps.go, record_events.go   its lists
//	timeframe.go        the time that a batch covers
//	clock.go            steps of the PC's clock
//	gaps.go             what counts as missing data
//	digest.go           the digest of the samples
//
// The checks:
//
//	check.go            readings, and the evaluator interface
//	check_band.go       exact comparison with limits
//	check_selector.go   whether a check applies to a batch
//	check_soak.go, check_limit.go, check_ramp.go, check_f0.go, check_mkt.go   one evaluator each
//
// Shared:
//
//	batch.go            Batch, Verdict and other small types
//	fields.go           fields and their edits
//	errors.go           errors for refused requests
//	messages.go         English and Chinese messages
//	period.go, decimal.go, units.go   times, exact numbers and units of temperature
//
// # Locks
//
// The package has one lock, Book.mu, which guards the rules, the calibrations and the index. The order is:
//
//  1. Book.mu.
//  2. The store's own locks, and SQLite's. The store is called with Book.mu held, and never calls a Book.
//
// Book.read and Book.write hold Book.mu while they run their callback, and Book.write also while it calls Options.Now.
// None of those functions may call a method of Book that takes the lock. A record is built without the lock, from a
// copy of the batch's state, and Book.enterVerdict checks under the lock that the copy is still current.
//
// Book.mu does not exclude other Books or processes. The store refuses an append if another came first, and Book.write
// then retries. A Tracker has no lock: only the goroutine that calls Run may use it.
package batch
