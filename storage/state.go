// This file holds the key-value table in which background work records its progress.

package storage

import "context"

func (t *tx) state(key string) (value string, err error) {
	_, err = t.query("SELECT value FROM state WHERE key = ?", key).one(&value)
	return value, err
}

func (t *tx) setState(key, value string) error {
	return t.exec("INSERT OR REPLACE INTO state VALUES (?, ?)", key, value)
}

// State returns the value of a key, or "" if it was never set. These values are outside the chain.
func (s *Store) State(ctx context.Context, key string) (value string, err error) {
	err = s.read(ctx, func(t *tx) (err error) {
		value, err = t.state(key)
		return err
	})
	return value, err
}

// SetState stores the value of a key.
func (s *Store) SetState(ctx context.Context, key, value string) error {
	return s.write(ctx, func(t *tx) error { return t.setState(key, value) })
}
