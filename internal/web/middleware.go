// This file holds what applies to every request: security headers, host and origin checks, size limit and deadlines.

package web

import (
	"net/http"
	"net/url"
	"time"
)

// contentSecurityPolicy lets the page load its own files and nothing else, and forbids turning text into markup.
const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// protect sets the security headers, and rejects foreign hosts, cross-site writes and oversized bodies.
func (s *Server) protect(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return s.handleErrors(func(w http.ResponseWriter, r *http.Request) error {
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		if r.ContentLength != 0 {
			// This fails only on a closed connection.
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout))
		}
		switch {
		// DNS rebinding: without a password, a site that points its name at 127.0.0.1 could read and write everything.
		case !s.auth.required() && !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			return newAPIError(http.StatusForbidden, "foreign_host",
				"without a password the page answers only to localhost and 127.0.0.1; use one of those, or set password_hash under [http]")
		case origins.Check(r) != nil:
			return newAPIError(http.StatusForbidden, "cross_site", "another site may not change anything here; use looplog's own page")
		case r.ContentLength > maxBodyBytes:
			return errBodyTooLarge
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		next.ServeHTTP(&deadlineWriter{ResponseWriter: w}, r)
		return nil
	})
}

// deadlineWriter gives every write its own deadline, so a download may take any time but a stalled client is dropped.
type deadlineWriter struct {
	http.ResponseWriter
	started bool // the body has begun, so the status can no longer be changed
}

func (w *deadlineWriter) Write(data []byte) (int, error) {
	w.started = true
	if err := http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	return w.ResponseWriter.Write(data)
}

// Unwrap lets http.ResponseController flush.
func (w *deadlineWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
