// This file serves the embedded static files: the page and openapi.json.

package web

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"embed"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"
)

//go:embed page openapi.json
var embedded embed.FS

// contentTypes replaces package mime, which reads the Windows registry; that often lists scripts as plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".json": "application/json; charset=utf-8",
	".svg":  "image/svg+xml",
	".txt":  "text/plain; charset=utf-8",
}

func servePage(w http.ResponseWriter, r *http.Request) error {
	name := cmp.Or(strings.TrimPrefix(r.URL.Path, "/"), "index.html")
	if name == "favicon.ico" { // browsers request this for a report, which names no icon
		name = "icon.svg"
	}
	return serveFile(w, r, "page/"+name)
}

func serveOpenAPI(w http.ResponseWriter, r *http.Request) error {
	return serveFile(w, r, "openapi.json")
}

func serveFile(w http.ResponseWriter, r *http.Request, name string) error {
	data, err := embedded.ReadFile(name)
	if err != nil {
		return newAPIError(http.StatusNotFound, "not_found",
			"there is nothing at this address; the routes are listed in /api/v1/openapi.json")
	}
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		return methodNotAllowed(http.MethodGet)(w, r)
	}
	sum := sha256.Sum256(data)
	w.Header().Set("Content-Type", contentTypes[path.Ext(name)])
	w.Header().Set("Cache-Control", "no-cache") // an upgrade shows at the next load
	w.Header().Set("ETag", fmt.Sprintf(`"%x"`, sum[:12]))
	http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(data))
	return nil
}
