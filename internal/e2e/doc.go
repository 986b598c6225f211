// Package e2e holds only tests. They build the looplog binary and drive it as a user would, with signals and
// configuration files, between simulated instruments and real databases. They run on Linux.
//
//	go test ./internal/e2e
//	go test ./internal/e2e -run Soak -v -soak 5m -seed 7
//	go test ./internal/e2e -binary /usr/bin/looplog
package e2e
