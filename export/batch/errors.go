// This file holds the errors for requests that the book refuses.

package batch

import (
	"errors"
	"fmt"
)

// ErrInvalid marks an error in what the caller asked for, rather than a failure of the store.
var ErrInvalid = errors.New("invalid request")

// ErrNotFound marks an id or a name that the book does not have.
var ErrNotFound = errors.New("not found")

// ErrState marks a request that the batch's state rules out, such as stopping one that is not open.
var ErrState = errors.New("wrong state")

// requestError is an error with a message of its own that matches one of the sentinels.
type requestError struct {
	kind    error
	message string
}

func (r requestError) Error() string { return r.message }

func (r requestError) Unwrap() error { return r.kind }

func requestErrorf(kind error, format string, args ...any) error {
	return requestError{kind, fmt.Sprintf(format, args...)}
}

func noSuchBatch(id string) error {
	return requestErrorf(ErrNotFound, "there is no batch %q; `looplog batch list` shows the ids", id)
}
