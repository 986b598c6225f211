// This file holds the queries that a client can make, and their text.

package chino

import "fmt"

// Query is one read. Its text always begins " 1,", and only such texts leave an instrument unchanged.
type Query struct {
	kind, setting, index int
}

// The queries that take no number.
var (
	Live    = Query{kind: 1} // pattern, step, PV, SV, time and outputs
	InForce = Query{kind: 2} // the parameters in force
	Build   = Query{kind: 6} // what is fitted
	Locks   = Query{kind: 7}
	Status1 = Query{kind: 8} // alarms, error and time signals
	Status2 = Query{kind: 9} // the run state
)

const settingKind = 4

// Setting is the query for a setting from 12 to 99. The index counts from 1, and is 1 if there is only one.
func Setting(number, index int) Query { return Query{settingKind, number, index} }

// kinds gives the name of each query and the length of its reply's frame.
var kinds = [10]struct {
	name     string
	replyLen int
}{
	1: {"live data", 68},
	2: {"the parameters in force", 144},
	6: {"the build", 27},
	7: {"the locks", 29},
	8: {"status 1", 35},
	9: {"status 2", 33},
}

// String names the query.
func (q Query) String() string {
	if q.kind == settingKind {
		return fmt.Sprintf("setting %d, number %d", q.setting, q.index)
	}
	return kinds[q.kind].name
}

// Bytes returns the length of the request and its reply together; for a setting, the usual length.
func (q Query) Bytes() int {
	const usualSettingLen = 20
	if q.kind == settingKind {
		return 2*envelopeLen + len(q.appendText(nil)) + usualSettingLen
	}
	return envelopeLen + len(q.appendText(nil)) + q.replyLen()
}

func (q Query) valid() bool {
	if q.kind == settingKind {
		return 12 <= q.setting && q.setting <= 99 && 0 <= q.index && q.index <= 99
	}
	return q.kind != 0
}

// replyLen returns the length of the reply's frame: exact, or for a setting the maximum.
func (q Query) replyLen() int {
	if q.kind == settingKind {
		return 128
	}
	return kinds[q.kind].replyLen
}

// replyTag is the first field of the reply.
func (q Query) replyTag() int {
	if q.kind == settingKind {
		return q.setting
	}
	return q.kind
}

func (q Query) appendText(dst []byte) []byte {
	dst = appendField(appendField(dst, 1), q.kind)
	if q.kind == settingKind {
		dst = appendField(appendField(dst, q.setting), q.index)
	}
	return dst
}

// queryOf is the inverse of appendText.
func queryOf(text []byte) Query {
	q := Query{kind: parseField(text[3:5])}
	if q.kind == settingKind {
		q.setting, q.index = parseField(text[6:8]), parseField(text[9:11])
	}
	return q
}

func appendField(dst []byte, value int) []byte {
	tens := byte(' ')
	if value > 9 {
		tens = byte('0' + value/10)
	}
	return append(dst, tens, byte('0'+value%10), ',')
}

// parseField parses a field of two characters, and returns -1 if it is not a number.
func parseField(field []byte) int {
	tens, ones := field[0], field[1]
	if tens == ' ' {
		tens = '0'
	}
	if tens < '0' || tens > '9' || ones < '0' || ones > '9' {
		return -1
	}
	return int(tens-'0')*10 + int(ones-'0')
}
