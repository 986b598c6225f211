// Package protocol holds no code. Package line below it runs a line, and the others each speak one protocol on it,
// reads only. The tests here put all of them through the faults of real lines.
package protocol
