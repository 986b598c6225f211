// This file finds the closest known word to a mistyped one, for "did you mean" messages.

package point

import "strings"

// Closest returns the known word that a mistyped one most likely stands for, or "" if none is near.
func Closest(word string, known []string) string {
	typed := []rune(strings.ToLower(word))
	best := ""
	minDistance := max(1, len(typed)/3) + 1
	for _, candidate := range known {
		other := []rune(strings.ToLower(candidate))
		if max(len(other)-len(typed), len(typed)-len(other)) >= minDistance {
			continue
		}
		if d := editDistance(typed, other); d < minDistance {
			best = candidate
			minDistance = d
		}
	}
	if best != "" || len(typed) < 3 {
		return best
	}
	for _, candidate := range known {
		if len(candidate) >= 3 &&
			(strings.Contains(strings.ToLower(candidate), string(typed)) || strings.HasPrefix(string(typed), candidate)) {
			return candidate
		}
	}
	return ""
}

// editDistance counts insertions, deletions, changes and swaps of neighbours.
func editDistance(a, b []rune) int {
	older := make([]int, len(b)+1)
	previous := make([]int, len(b)+1)
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, previous, row = previous, row, older
		row[0] = i + 1
		for j := range b {
			change := previous[j]
			if a[i] != b[j] {
				change++
			}
			row[j+1] = min(change, previous[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}
