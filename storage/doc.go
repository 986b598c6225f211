// Package storage is the database: outage buffer and historian in one SQLite file.
//
// Scans are committed to a journal, packed into columnar chunks in the background, and summarised by the day.
// Each device's scans are numbered in the order they were stored, and keep their numbers through compaction;
// cursors and the hash chain rest on those numbers. docs/store-format.md describes the file.
//
// The service opens a data folder with [Own], writes through [Store.Writer] and runs [Store.Maintain].
// Any other program uses [Open], whether or not the service is running.
//
// # Glossary
//
//   - sample: one point's value and quality. A scan is the samples of one device at one time.
//   - source: a device, its model, and an origin: measured, imported or salvaged.
//   - stream: the scans of one source, numbered from 0.
//   - layout: the columns of a scan: each point's name, unit and flags. A catalog lists all columns of a stream.
//   - journal: the table of committed scans that are not in chunks yet. It is not SQLite's write-ahead log (WAL).
//   - chunk: consecutive scans of one stream and one UTC day, compressed by column. Its head describes it.
//   - pack: move scans from the journal into chunks.
//   - compact: merge small chunks, and summarise the days that are over.
//   - summary: one point's count, minimum, maximum and sum for every ten minutes of a day. Long trends read it.
//   - entry: one addition to the batch records.
//   - chain: the hash chain. Its rows are links: events, entries, seals and a few others.
//     Its [Head] is the number and hash of the last link.
//   - seal: a link that holds streams' hashes, so that the chain covers their packed scans.
//   - manifest: the record of where the journal, the chain and each stream end. Its table is named tip.
//   - cursor: how far a destination has acknowledged each stream. A resend is a period queued to go to it again.
//   - stage: write chunks that readers ignore until one transaction publishes them.
//   - damaged, corrupt: stored bytes are not what was written. A [Finding] describes one such place.
//   - set aside: rename a corrupt database, so that logging goes on in a new one.
//   - salvage: copy what is readable in such a file, or in a backup, into the store.
//
// # Files
//
//	open, store           opening and closing a data folder
//	database, schema      the SQLite file, its tables and migrations
//	transaction           read and write transactions
//	manifest, chain       the manifest; links, seals and heads
//	stream, chunks        the tables of streams and of chunks
//	events, entries       the links that callers add and read
//	state                 keys and values outside the chain
//	writer, health        the queue and its group commit; its status
//	journal*              reading, appending to and packing the journal
//	maintain              the schedule of background tasks
//	compact, retention    merging, summarising and deleting chunks
//	query*                one file for each kind of query
//	cursor*               reading for a destination
//	import*, backup       bulk data in and out
//	verify*               checking the whole store
//	damage, recovery      reading around corruption; logging on after it
//	salvage*              reading a damaged file
//	errors, signal, disk* small helpers
//
// The sub-packages do not use SQLite. Package point holds the shared types; chunk, ints and wire encode the records;
// pages reads rows straight from a damaged file.
//
// # Lock order
//
// A goroutine takes locks in this order, and may skip any:
//
//  1. The file service.lock. [Own] holds it until Close, and [OpenOrSetAside] while it replaces the database.
//     [Owned] takes it shared for a moment. A store opened read-only on a full disk holds it shared until Close.
//  2. The file create.lock, to create the database; or import.lock, to stage chunks or delete staged ones. Never both.
//  3. database.compactMu, to pack or merge. It is held across several transactions.
//  4. database.writeMu, for one write transaction or checkpoint.
//  5. SQLite's write lock, which a write transaction takes as it begins (BEGIN IMMEDIATE). A read transaction blocks no
//     writer, and also comes here: no transaction begins inside another.
//  6. Cursor.mu or Writer.mu, never both. Cursor.mu is taken inside read transactions, so no transaction may begin
//     under it. Writer.mu is never held during I/O, so that queuing a scan never waits for the disk.
//  7. Store.mu, database.cacheMu, damageLog.mu or signal.mu. No lock is taken under these.
//
// [Store.Import] reads its scans under import.lock, and [Store.Verify] calls Progress inside a read transaction.
//
// Only the file locks and SQLite's exclude other processes. So packing, merging, summarising and retention check in
// their write transaction that what they read is unchanged, and fail with errStale if it is not.
package storage
