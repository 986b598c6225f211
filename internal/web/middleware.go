package web

import (
	"net/http"
	"net/url"
	"time"
)

// pagePolicy lets the page load its own files and nothing else, and forbids turning text into markup.
const pagePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// guard applies the rules that hold for every request.
func (s *Server) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return s.answer(func(w http.ResponseWriter, r *http.Request) error {
		header := w.Header()
		header.Set("Content-Security-Policy", pagePolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("Cache-Control", "no-store")
		if r.ContentLength != 0 {
			_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(readTimeout)) // fails only on a closed connection
		}
		switch {
		// Without a password, a site that points its own name at 127.0.0.1 could otherwise read and write everything.
		case !s.auth.required() && !isLoopback((&url.URL{Host: r.Host}).Hostname()):
			return refuse(http.StatusForbidden, "foreign_host",
				"without a password the page answers only to localhost and 127.0.0.1; use one of those, or set password_hash under [http]")
		case origins.Check(r) != nil:
			return refuse(http.StatusForbidden, "cross_site", "another site may not change anything here; use looplog's own page")
		case r.ContentLength > maxBodyBytes:
			return errBodyTooLarge
		}
		r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
		next.ServeHTTP(&impatientWriter{ResponseWriter: w}, r)
		return nil
	})
}

// impatientWriter gives every write its own deadline, so a download may take any time but a stalled client is dropped.
type impatientWriter struct {
	http.ResponseWriter
	began bool // the status can no longer be changed
}

func (w *impatientWriter) Write(data []byte) (int, error) {
	w.began = true
	if err := http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(writeTimeout)); err != nil {
		return 0, err
	}
	return w.ResponseWriter.Write(data)
}

// Unwrap lets http.ResponseController flush.
func (w *impatientWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
