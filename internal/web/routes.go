package web

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// route is one operation of openapi.json; a test holds the two together.
type route struct {
	method, path string
	parameters   string // the names that its query may hold
	public       bool   // needs no password
	handle       handler
}

func (s *Server) routes() []route {
	const get, post, api = http.MethodGet, http.MethodPost, "/api/v1/"
	return []route{
		{method: get, path: "/healthz", public: true, handle: s.healthz},
		{method: get, path: "/metrics", handle: s.metrics},
		{method: get, path: api + "openapi.json", public: true, handle: serveOpenAPI},
		{method: get, path: api + "info", public: true, handle: s.info},
		{method: post, path: api + "login", public: true, handle: s.login},
		{method: post, path: api + "logout", public: true, handle: s.logout},
		{method: get, path: api + "status", handle: s.status},
		{method: get, path: api + "live", parameters: "point", handle: query(s, s.live)},
		{method: get, path: api + "live/stream", handle: s.streams.around(s.liveStream)},
		{method: get, path: api + "points", handle: query(s, s.points)},
		{method: get, path: api + "trend", parameters: "point from to buckets", handle: query(s, s.trend)},
		{method: get, path: api + "export", parameters: "point batch from to layout every format excel", handle: s.downloads.around(s.export)},
		{method: get, path: api + "events", parameters: "kind device from to limit", handle: query(s, s.events)},
		{method: get, path: api + "alarms", parameters: "point from to limit", handle: query(s, s.alarms)},
		{method: get, path: api + "furnaces", handle: query(s, s.furnaces)},
		{method: get, path: api + "checks", parameters: "name from to", handle: query(s, s.checks)},
		{method: get, path: api + "batches", parameters: "search lot name point verdict from to limit", handle: query(s, s.batches)},
		{method: get, path: api + "batches/{id}", handle: query(s, s.batch)},
		{method: get, path: api + "batches/{id}/report", parameters: "format language download", handle: s.report},
		{method: post, path: api + "batches", handle: s.entries.around(s.startBatch)},
		{method: post, path: api + "batches/{id}/stop", handle: s.entries.around(s.stopBatch)},
		{method: post, path: api + "batches/{id}/fields", handle: s.entries.around(s.setFields)},
		{method: post, path: api + "batches/{id}/notes", handle: s.entries.around(s.addNote)},
	}
}

func (s *Server) handler() http.Handler {
	mux := http.NewServeMux()
	allowed := map[string][]string{}
	for _, route := range s.routes() {
		mux.Handle(route.method+" "+route.path, s.answer(s.checked(route)))
		allowed[route.path] = append(allowed[route.path], route.method)
	}
	others := http.NewServeMux() // apart, because its patterns would clash with those that name a method
	others.Handle("/", s.answer(servePage))
	for path, methods := range allowed {
		others.Handle(path, s.answer(wrongMethod(methods...)))
	}
	mux.Handle("/", others)
	return s.guard(mux)
}

// checked refuses strangers, and parameters that would otherwise be ignored and so widen a search unnoticed.
func (s *Server) checked(route route) handler {
	known := strings.Fields(route.parameters)
	return func(w http.ResponseWriter, r *http.Request) error {
		if !route.public && !s.auth.admits(r) {
			w.Header().Set("WWW-Authenticate", `Bearer realm="looplog"`)
			return refuse(http.StatusUnauthorized, "sign_in", `sign in on the page, or send "Authorization: Bearer TOKEN" with a token from "looplog password --token"`)
		}
		query, err := url.ParseQuery(r.URL.RawQuery)
		if err != nil {
			return badRequest("the query cannot be read: %v", err)
		}
		for name, values := range query {
			if len(values) > maxRepeats {
				return badRequest("%q is given more than %d times; use a pattern, or several requests", name, maxRepeats)
			}
			if len(known) > 0 && !slices.Contains(known, name) {
				return badRequest("%q is not a parameter of this route; it takes %s", name, strings.Join(known, ", "))
			}
		}
		return route.handle(w, r)
	}
}

func wrongMethod(methods ...string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Allow", strings.Join(methods, ", "))
		return refuse(http.StatusMethodNotAllowed, "wrong_method", "this route takes %s, not %s", strings.Join(methods, " or "), r.Method)
	}
}
