// This file fetches the text replies of the PRIVATE protocol, and packs their fields into words for the table driver.

package kp1000

import (
	"context"
	"fmt"
	"strings"

	"looplog/collector/instrument"
	"looplog/collector/instrument/table"
	"looplog/protocol/chino"
	"looplog/protocol/line"
	"looplog/storage/point"
)

// The replies of the PRIVATE protocol are kept in privateBank. The high byte of an address numbers the reply. Each
// field takes three words: the two halves of its counts, and 1 plus its decimals, or 0 if it is not a number.
const (
	privateBank table.Addr = 0xF0 << 16
	fieldWords             = 3
)

// reply is an index into replies.
type reply int

const (
	liveReply reply = iota
	status1Reply
	status2Reply
	inForceReply
	hardwareReply
	locksReply
	inputReply
	spDecimalsReply
	pvDecimalsReply
	rangeReply
	scaleReply
	alarmReply // of alarm 1; the others follow
)

var replies = []struct {
	name   string
	query  chino.Query
	fields int // after the first, which names the reply
}{
	liveReply:       {"live", chino.Live, 13},
	status1Reply:    {"status 1", chino.Status1, 11},
	status2Reply:    {"status 2", chino.Status2, 12},
	inForceReply:    {"in force", chino.InForce, 15},
	hardwareReply:   {"build", chino.Build, 9},
	locksReply:      {"locks", chino.Locks, 10},
	inputReply:      {"setting 30", chino.Setting(30, 1), 2},
	spDecimalsReply: {"setting 32", chino.Setting(32, 1), 1},
	pvDecimalsReply: {"setting 33", chino.Setting(33, 1), 1},
	rangeReply:      {"setting 42", chino.Setting(42, 1), 2},
	scaleReply:      {"setting 43", chino.Setting(43, 1), 2},
	alarmReply:      {"setting 35", chino.Setting(35, 1), 3},
	alarmReply + 1:  {"setting 35", chino.Setting(35, 2), 3},
	alarmReply + 2:  {"setting 35", chino.Setting(35, 3), 3},
	alarmReply + 3:  {"setting 35", chino.Setting(35, 4), 3},
}

// field returns the address of one of a reply's fields, counted from 1.
func (r reply) field(n int) table.Addr { return privateBank.Plus(int(r)<<8 + fieldWords*(n-1)) }

func (r reply) block(role table.Role) table.Block {
	return table.Block{Role: role, Start: r.field(1), Count: fieldWords * replies[r].fields}
}

func replyOf(a table.Addr) reply { return reply(a.Wire() >> 8) }

func fieldName(a table.Addr) string {
	return fmt.Sprintf("%s field %d", replies[replyOf(a)].name, a.Wire()&0xFF/fieldWords+1)
}

// fieldValue returns a field's number, with the decimals that its text had.
func fieldValue(m *table.Image, at table.Addr) point.Value {
	counts := int32(m.Word(at))<<16 | int32(m.Word(at+1))
	decimals := m.Int(at+2) - 1
	return table.Shift(int(counts), decimals)
}

// fieldCode returns the code in a field, or -1 if the field is not a whole number of 0 or more.
func fieldCode(m *table.Image, at table.Addr) int {
	if v := fieldValue(m, at); v.Kind() == point.KindNumber && v.Exp() == 0 && v.Counts() >= 0 {
		return int(v.Counts())
	}
	return -1
}

// lastFieldCode is fieldCode for a 16-bit code that is optional for the row. It is 0 until it has been read.
func lastFieldCode(m *table.Image, at table.Addr) int { return m.Last(at + 1) }

type privateSource struct {
	conn   *line.Conn
	client *chino.Client
	words  []uint16
}

func (s *privateSource) Begin(ctx context.Context) error { return s.client.Select(ctx) }

func (*privateSource) Cost(b *table.Block) instrument.Cost {
	return instrument.Cost{Requests: 1, Bytes: replies[replyOf(b.Start)].query.Bytes()}
}

func (s *privateSource) Fetch(ctx context.Context, b *table.Block) ([]uint16, error) {
	r := replyOf(b.Start)
	raw, err := s.client.Read(ctx, replies[r].query)
	if err != nil {
		return nil, err
	}
	text := string(raw)
	const timeSeparator = 36 // the index between the time's two halves, which holds a comma or a point
	if r == liveReply && text[timeSeparator] == '.' {
		text = text[:timeSeparator] + "," + text[timeSeparator+1:]
	}
	fields := strings.Split(strings.TrimSuffix(text, ","), ",")[1:]
	if len(fields) != replies[r].fields { // the fields cannot be told apart, so all are invalid
		fields = make([]string, replies[r].fields)
	}
	alarm := parseField(fields[0])
	if r >= alarmReply && alarm.Kind() != point.KindNone && alarm.Counts() != int64(r-alarmReply+1) {
		return nil, s.conn.Fail(line.WrongReply, fmt.Errorf("asked for alarm %d, and got alarm %s", r-alarmReply+1, alarm))
	}
	s.words = s.words[:0]
	for _, field := range fields {
		v := parseField(field)
		decimals := 0
		if v.Kind() != point.KindNone {
			decimals = 1 - int(v.Exp())
		}
		s.words = append(s.words, uint16(v.Counts()>>16), uint16(v.Counts()), uint16(decimals))
	}
	return s.words, nil
}

// parseField reads a number that is padded with spaces or zeros, also after its sign. Anything else gives no value.
func parseField(field string) point.Value {
	const maxWidth = 8
	digits, sign := strings.TrimSpace(field), ""
	if strings.HasPrefix(digits, "-") || strings.HasPrefix(digits, "+") {
		digits, sign = strings.TrimSpace(digits[1:]), digits[:1]
	}
	v, err := point.ParseDecimal(sign + digits)
	if err != nil || len(digits) > maxWidth || strings.Trim(digits, "0123456789.") != "" {
		return point.Value{}
	}
	return v
}
