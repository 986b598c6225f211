// This file holds the server, and how it listens, serves and stops.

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
	maxConnections  = 512 // keeps descriptors free for the buses
	maxHeaderBytes  = 32 << 10
	readTimeout     = 10 * time.Second
	writeTimeout    = 30 * time.Second // for each write, not for a whole download
	idleTimeout     = time.Minute
	shutdownTimeout = 500 * time.Millisecond
)

// Deps holds the server's dependencies.
type Deps struct {
	// Options is how reports are written. The page shows the same site, version and zone, and uses the same language
	// until a viewer chooses one.
	report.Options

	Store  *storage.Store
	Book   *batch.Book
	Status func() status.Status // called from many goroutines
	Log    zerolog.Logger
}

// Server is the logger's HTTP server.
type Server struct {
	cfg       Config
	deps      Deps
	auth      *auth
	liveCache *liveCache
	listener  net.Listener

	queries, entries, downloads, streams *limiter
}

// New returns a server that is not yet listening.
func New(cfg Config, deps Deps) *Server {
	return &Server{
		cfg:       cfg,
		deps:      deps,
		auth:      newAuth(cfg),
		liveCache: &liveCache{deps: deps},
		queries:   newLimiter("queries", maxQueries, maxRunningQueries),
		entries:   newLimiter("entries", maxEntries, maxRunningEntries),
		downloads: newLimiter("downloads", maxDownloads, maxDownloads),
		streams:   newLimiter("live streams", maxStreams, maxStreams),
	}
}

// Listen binds the port. After an error it may be called again. It does nothing when the server is turned off.
func (s *Server) Listen() error {
	if s.cfg.Listen == "" {
		return nil
	}
	if err := s.cfg.validationError(); err != nil {
		return err
	}
	tlsConfig, err := s.cfg.tlsConfig()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", s.cfg.Listen)
	if err != nil {
		return fmt.Errorf("%w; stop the program that has the port, or choose another with listen under [http]", err)
	}
	s.listener = netutil.LimitListener(listener, maxConnections)
	if tlsConfig != nil {
		s.listener = tls.NewListener(s.listener, tlsConfig)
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
		Handler:           s.newHandler(),
		BaseContext:       func(net.Listener) context.Context { return ctx }, // ends streams and queries
		ReadHeaderTimeout: readTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          stdlog.New(serverLog{s.deps.Log}, "", 0),
	}
	serveErr := make(chan error, 1)
	go func() { serveErr <- server.Serve(s.listener) }()
	select {
	case err := <-serveErr:
		return errors.Join(fmt.Errorf("accept connections: %w", err), server.Close())
	case <-ctx.Done():
	}
	shutdownCtx, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownTimeout)
	defer cancel()
	if server.Shutdown(shutdownCtx) != nil {
		_ = server.Close() // the listener is closed already, and nothing else can fail
	}
	if err := <-serveErr; !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("accept connections: %w", err)
	}
	return nil
}

// serverLog logs net/http's messages at debug level, so that a client cannot flood the log. Panics are errors.
type serverLog struct{ log zerolog.Logger }

func (l serverLog) Write(line []byte) (int, error) {
	level := zerolog.DebugLevel
	text := strings.TrimSpace(string(line))
	if strings.HasPrefix(text, "http: panic") {
		level = zerolog.ErrorLevel
	}
	l.log.WithLevel(level).Msg(text)
	return len(line), nil
}
