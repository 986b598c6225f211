// Package table is the table-driven driver that the models share. A model lists its points as Rows, which say what
// words mean, and its requests as Blocks, which a Source fetches. The Driver stores each block's reply in an Image of
// the instrument's words, and decodes the rows from that image.
//
// A word is one 16-bit register. Scaling is the decimals and unit of a value, which most instruments keep in other
// words and which can be changed at the panel at any time. A jump is a step in a value that such a change could
// explain.
package table
