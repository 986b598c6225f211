package batch

import (
	"errors"
	"fmt"
)

// ErrInvalid marks an error in what the caller asked for, as against a fault of the store.
var ErrInvalid = errors.New("invalid request")

// ErrNotFound marks an id or a name that the book does not have.
var ErrNotFound = errors.New("not found")

// ErrState marks a request that the batch's state rules out, such as stopping one that is not open.
var ErrState = errors.New("wrong state")

// refusal is an error with a message of its own that matches one of the sentinels.
type refusal struct {
	kind    error
	message string
}

func (r refusal) Error() string { return r.message }

func (r refusal) Unwrap() error { return r.kind }

func refuse(kind error, format string, args ...any) error {
	return refusal{kind, fmt.Sprintf(format, args...)}
}

func noSuchBatch(id string) error {
	return refuse(ErrNotFound, "there is no batch %q; `looplog batch list` shows the ids", id)
}
