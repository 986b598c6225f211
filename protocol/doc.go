// Package protocol holds no code. Its sub-package line runs a serial or TCP line, and the others each implement the
// reads of one protocol on it. The tests here put all of them through the faults of real lines.
package protocol
