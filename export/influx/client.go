// This file sends write requests over HTTP: authentication, TLS and compression.

package influx

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/influxdata/influxdb-client-go/v2/api"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"
	"github.com/klauspost/compress/gzip"

	"looplog/storage/point"
)

const maxReplyBytes = 64 << 10

var errTimeout = errors.New("no answer in time")

// connection is the HTTP client and credentials of one destination. It is made anew after each failure, so that
// a changed token or certificate file is picked up.
type connection struct {
	config      Config
	baseURL     string
	http        *http.Client
	authHeaders []string // values of the Authorization header; the first is in use
	secrets     secrets
	isVictoria  atomic.Bool // an answer came from VictoriaMetrics
}

func connect(c Config) (*connection, error) {
	u, err := c.parseURL()
	if err != nil {
		return nil, fmt.Errorf("url %w", err)
	}
	token, err := c.loadToken()
	if err != nil {
		return nil, err
	}
	rootCAs, err := c.loadRootCAs()
	if err != nil {
		return nil, err
	}
	conn := &connection{config: c, secrets: secrets{token, url.QueryEscape(token)}, authHeaders: []string{""}}
	if token != "" {
		conn.authHeaders[0] = "Token " + token
	}
	if _, password, ok := strings.Cut(token, ":"); ok {
		basic := base64.StdEncoding.EncodeToString([]byte(token))
		conn.authHeaders = append(conn.authHeaders, "Basic "+basic)
		conn.secrets = append(conn.secrets, password, basic)
		if u.User != nil {
			conn.nextAuthHeader()
		}
	}
	if len(u.Path) > minSecretFragment { // some gateways take their key in the path
		conn.secrets = append(conn.secrets, u.Path)
	}
	u.User = nil
	conn.baseURL = u.String() + "/"
	conn.http = &http.Client{
		Timeout: c.Timeout,
		Transport: &http.Transport{
			Proxy:           http.ProxyFromEnvironment,
			DialContext:     (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
			TLSClientConfig: &tls.Config{RootCAs: rootCAs},
			IdleConnTimeout: time.Minute,
		},
		// A redirect leads to a login page, which would answer 200.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return conn, nil
}

// nextAuthHeader switches to the other way of sending a user and password: InfluxDB 1.8 documents "Token",
// and VictoriaMetrics takes only "Basic". It reports whether there is another.
func (c *connection) nextAuthHeader() bool {
	c.authHeaders = append(c.authHeaders[1:], c.authHeaders[0])
	return len(c.authHeaders) > 1
}

// sender makes one request at a time, through the official client, and reuses its buffers.
type sender struct {
	conn       *connection
	api        api.WriteAPIBlocking
	encoder    *encoder
	lines      []byte
	gzip       *gzip.Writer
	copyBuffer []byte
}

// attach makes the sender use a connection.
func (s *sender) attach(conn *connection) {
	service := influxhttp.NewService(conn.baseURL, "", influxhttp.DefaultOptions().SetHTTPDoer(s).SetApplicationName("looplog"))
	s.conn = conn
	options := write.DefaultOptions().SetPrecision(time.Millisecond)
	s.api = api.NewWriteAPIBlocking(conn.config.Org, conn.config.Bucket, service, options)
}

// sendScans writes scans in one request.
func (s *sender) sendScans(ctx context.Context, scans []point.Scan) error {
	s.lines = s.lines[:0]
	for i := range scans {
		s.lines = s.encoder.appendScan(s.lines, &scans[i])
	}
	return s.send(ctx, s.lines)
}

// send writes lines in one request. Its error is a *reply if the server answered.
func (s *sender) send(ctx context.Context, lines []byte) error {
	if len(lines) == 0 {
		return nil
	}
	// Do has read the text to its end before WriteRecord returns, so it need not be copied.
	err := s.api.WriteRecord(ctx, unsafe.String(&lines[0], len(lines)))
	if err == nil {
		return nil
	}
	if r, ok := errors.AsType[*reply](err); ok {
		r.sentLines = bytes.Count(lines, []byte{'\n'})
		return r
	}
	return s.conn.describeError(err)
}

// Do sends a request for the official client. It compresses the body itself, because the client would build a new
// compressor for every request. Only 204 counts as success, whereas the client would accept a login page's 200.
func (s *sender) Do(request *http.Request) (*http.Response, error) {
	compressed, err := s.compress(request.Body)
	if err != nil {
		return nil, err
	}
	request.ContentLength = int64(len(compressed))
	request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(compressed)), nil }
	request.Body, _ = request.GetBody()
	request.Header.Set("Content-Encoding", "gzip")
	request.Header.Set("Content-Type", "text/plain; charset=utf-8")
	request.Header["Idempotency-Key"] = nil // not sent; lets net/http repeat a write that met a stale connection
	if auth := s.conn.authHeaders[0]; auth != "" {
		request.Header.Set("Authorization", auth)
	}
	response, err := s.conn.http.Do(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusNoContent {
		if response.Header.Get("X-Server-Hostname") != "" && response.Header.Get("X-Influxdb-Build") == "" {
			s.conn.isVictoria.Store(true)
		}
		return response, nil
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, maxReplyBytes))
	if err != nil {
		return nil, err
	}
	r := newReply(response, body)
	r.text = s.conn.secrets.redact(r.text)
	return nil, r
}

// compress returns new memory each time, since net/http may still be reading it after an early answer.
func (s *sender) compress(body io.Reader) ([]byte, error) {
	compressed := bytes.NewBuffer(make([]byte, 0, len(s.lines)/4))
	if s.gzip == nil {
		s.gzip, _ = gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
		s.copyBuffer = make([]byte, 32<<10)
	}
	s.gzip.Reset(compressed)
	// Hiding the reader's WriteTo keeps it from copying the whole text.
	if _, err := io.CopyBuffer(s.gzip, struct{ io.Reader }{body}, s.copyBuffer); err != nil {
		return nil, err
	}
	err := s.gzip.Close()
	return compressed.Bytes(), err
}

// describeError returns the error of a request that got no answer, with advice and without its URL.
func (c *connection) describeError(err error) error {
	if cause, ok := errors.AsType[*url.Error](err); ok {
		err = cause.Err
	}
	if cause, ok := errors.AsType[net.Error](err); ok && cause.Timeout() {
		return fmt.Errorf("%w; check the network, or raise timeout from %s", errTimeout, c.config.Timeout)
	}
	advice := "check url, and that the server is running"
	if errors.As(err, &x509.UnknownAuthorityError{}) {
		advice = "name the certificate of the authority that signed it in ca_file"
	}
	return fmt.Errorf("%s; %s", c.secrets.redact(err.Error()), advice)
}
