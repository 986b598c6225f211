// This file holds the point names and the `units` key of models with several channels.

package table

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Prefix puts a channel's name before the names of its rows.
func Prefix(channel int, rows []Row) []Row {
	for i := range rows {
		rows[i].Name = fmt.Sprintf("ch%d.%s", channel, rows[i].Name)
	}
	return rows
}

// ChannelUnits is the key `units` of a model with channels: units = { ch3 = "bar" }.
type ChannelUnits map[string]string

// Of returns the unit given for a channel, if any.
func (u ChannelUnits) Of(channel int) string { return u["ch"+strconv.Itoa(channel)] }

// Check reports each name that is not one of ch1 to the last channel.
func (u ChannelUnits) Check(channels int, problem func(key, message string)) {
	for _, name := range slices.Sorted(maps.Keys(u)) {
		if n, _ := strconv.Atoi(strings.TrimPrefix(name, "ch")); n < 1 || n > channels || name != "ch"+strconv.Itoa(n) {
			problem("units", fmt.Sprintf(`%q is not one of ch1 to ch%d; write such as units = { ch2 = "bar" }`, name, channels))
		}
	}
}
