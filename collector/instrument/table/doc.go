// Package table is the machinery that the models share. A model lists its points as Rows, which say what words mean,
// and its requests as Blocks, which say how they are fetched. The two meet in an Image of the instrument's words.
package table
