// This file parses a rule's `when` condition and tests samples against it.

package batch

import (
	"fmt"
	"regexp"
	"strings"

	"looplog/storage/point"
)

var comparisonRegexp = regexp.MustCompile(`^(.*?)\s*(>=|<=|==|!=|>|<|=)\s*(.*)$`)

// condition is a parsed `when`: a point, perhaps compared with a value, perhaps negated.
type condition struct {
	point    string
	negated  bool
	operator string
	operand  point.Value
}

func parseCondition(text string) (condition, error) {
	errSyntax := fmt.Errorf(
		`%q is not a condition; write one such as "oven1.running", "oven1.pv > 300" or "not rec1.ch1.alarm1"`, text)
	rest, negated := strings.CutPrefix(strings.TrimSpace(text), "not ")
	c := condition{point: strings.TrimSpace(rest), negated: negated, operator: "!=", operand: point.Int(0)}
	if m := comparisonRegexp.FindStringSubmatch(c.point); m != nil {
		operand, ok := parseOperand(m[3])
		c.point = m[1]
		c.operator = m[2]
		c.operand = operand
		if !ok || (!isNumber(operand) && strings.ContainsAny(c.operator, "<>")) {
			return c, errSyntax
		}
	}
	_, name := point.Split(c.point)
	compound := strings.Contains(name, " and ") || strings.Contains(name, " or ")
	if !isFullName(c.point) || strings.HasPrefix(c.point, "!") || compound {
		return c, errSyntax
	}
	return c, nil
}

func parseOperand(text string) (point.Value, bool) {
	if text == "true" || text == "false" {
		return point.Bool(text == "true"), true
	}
	if n := len(text); n >= 2 && (text[0] == '\'' || text[0] == '"') && text[n-1] == text[0] {
		return point.Text(text[1 : n-1]), true
	}
	v, err := point.ParseDecimal(text)
	return v, err == nil
}

// holds tests a sample. The result is unknown if the sample is not good, or only one of it and the operand is text.
func (c condition) holds(s point.Sample) (holds, known bool) {
	isText := c.operand.Kind() == point.KindText
	if s.Quality != point.Good || !present(s.Value) || (s.Value.Kind() == point.KindText) != isText {
		return false, false
	}
	var order int
	if isText {
		order = strings.Compare(s.Value.String(), c.operand.String())
	} else {
		order = compareValues(s.Value, c.operand)
	}
	switch c.operator {
	case ">":
		holds = order > 0
	case ">=":
		holds = order >= 0
	case "<":
		holds = order < 0
	case "<=":
		holds = order <= 0
	case "!=":
		holds = order != 0
	default:
		holds = order == 0
	}
	return holds != c.negated, true
}
