// Package web serves the page, its JSON routes, /healthz and /metrics.
// It reads the store and does no work while no request is open.
package web

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	stdlog "log"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/net/netutil"

	"looplog/export/batch"
	"looplog/export/report"
	"looplog/internal/status"
	"looplog/storage"
)

const (
	maxConnections = 512 // keeps descriptors free for the buses
	maxHeaderBytes = 32 << 10
	readTimeout    = 10 * time.Second
	writeTimeout   = 30 * time.Second // for each write, not for a whole download
	idleTimeout    = time.Minute
	stopTimeout    = 500 * time.Millisecond
)

// Deps is what the server shows.
type Deps struct {
	// Options is how reports are written. The page shows the same site, version and zone, and uses the same language
	// until a viewer chooses one.
	report.Options

	Store  *storage.Store
	Book   *batch.Book
	Status func() status.Status // called from many goroutines
	Log    zerolog.Logger
}

// Server is the HTTP side of a logger.
type Server struct {
	cfg      Config
	deps     Deps
	auth     *auth
	board    *board
	listener net.Listener

	queries, entries, downloads, streams *gate
}

// New returns a server that is not yet listening.
func New(cfg Config, deps Deps) *Server {
	return &Server{
		cfg: cfg, deps: deps, auth: newAuth(cfg), board: &board{deps: deps},
		queries:   newGate("queries", maxQueries, runningQueries),
		entries:   newGate("entries", maxEntries, runningEntries),
		downloads: newGate("downloads", maxDownloads, maxDownloads),
		streams:   newGate("live streams", maxStreams, maxStreams),
	}
}

// Listen takes the port. After an error it may be called again. It does nothing when the server is turned off.
func (s *Server) Listen() error {
	if s.cfg.Listen == "" {
		return nil
	}
	if err := s.cfg.problems(); err != nil {
		return err
	}
	secure, err := s.cfg.tlsConfig()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", s.cfg.Listen)
	if err != nil {
		return fmt.Errorf("%w; stop the program that has the port, or choose another with listen under [http]", err)
	}
	s.listener = netutil.LimitListener(listener, maxConnections)
	if secure != nil {
		s.listener = tls.NewListener(s.listener, secure)
	}
	return nil
}

// URL returns the page's address on this computer, or "" before Listen has succeeded.
func (s *Server) URL() string {
	if s.listener == nil {
		return ""
	}
	address := *s.listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	if s.cfg.TLSCert != "" {
		return "https://" + address.String() + "/"
	}
	return "http://" + address.String() + "/"
}

// Serve answers requests until ctx ends, then frees the port and returns nil within a second.
// It returns at once when the server is not listening.
func (s *Server) Serve(ctx context.Context) error {
	if s.listener == nil {
		return nil
	}
	server := &http.Server{
		Handler:           s.handler(),
		BaseContext:       func(net.Listener) context.Context { return ctx }, // ends streams and queries
		ReadHeaderTimeout: readTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          stdlog.New(serverLog{s.deps.Log}, "", 0),
	}
	ended := make(chan error, 1)
	go func() { ended <- server.Serve(s.listener) }()
	select {
	case err := <-ended:
		return errors.Join(fmt.Errorf("accept connections: %w", err), server.Close())
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // the listener is closed already, and nothing else can fail
	}
	if err := <-ended; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("accept connections: %w", err)
	}
	return nil
}

// serverLog keeps net/http's complaints about clients out of the normal log, which a stranger could otherwise flood.
type serverLog struct{ log zerolog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	level, text := zerolog.DebugLevel, strings.TrimSpace(string(line))
	if strings.HasPrefix(text, "http: panic") {
		level = zerolog.ErrorLevel
	}
	l.log.WithLevel(level).Msg(text)
	return len(line), nil
}
