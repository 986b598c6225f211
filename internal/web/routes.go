// This file holds the route table, and checks each request's authorization and parameter names.

package web

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

// route is one operation of openapi.json; a test checks that the two agree.
type route struct {
	method, path string
	parameters   string // the query parameters that it accepts, separated by spaces
	public       bool   // needs no password
	handle       handler
}

func (s *Server) routes() []route {
	const (
		get  = http.MethodGet
		post = http.MethodPost
		api  = "/api/v1/"
	)
	return []route{
		{method: get, path: "/healthz", public: true, handle: s.getHealth},
		{method: get, path: "/metrics", handle: s.getMetrics},
		{method: get, path: api + "openapi.json", public: true, handle: serveOpenAPI},
		{method: get, path: api + "info", public: true, handle: s.getInfo},
		{method: post, path: api + "login", public: true, handle: s.login},
		{method: post, path: api + "logout", public: true, handle: s.logout},
		{method: get, path: api + "status", handle: s.getStatus},
		{method: get, path: api + "live", parameters: "point", handle: queryHandler(s, s.getLive)},
		{method: get, path: api + "live/stream", handle: s.streams.wrap(s.streamLive)},
		{method: get, path: api + "points", handle: queryHandler(s, s.listPoints)},
		{method: get, path: api + "trend", parameters: "point from to buckets", handle: queryHandler(s, s.getTrend)},
		{
			method: get, path: api + "export", parameters: "point batch from to layout every format excel",
			handle: s.downloads.wrap(s.getExport),
		},
		{method: get, path: api + "events", parameters: "kind device from to limit", handle: queryHandler(s, s.listEvents)},
		{method: get, path: api + "alarms", parameters: "point from to limit", handle: queryHandler(s, s.listAlarms)},
		{method: get, path: api + "furnaces", handle: queryHandler(s, s.listFurnaces)},
		{method: get, path: api + "checks", parameters: "name from to", handle: queryHandler(s, s.listChecks)},
		{
			method: get, path: api + "batches", parameters: "search lot name point verdict from to limit",
			handle: queryHandler(s, s.listBatches),
		},
		{method: get, path: api + "batches/{id}", handle: queryHandler(s, s.getBatch)},
		{method: get, path: api + "batches/{id}/report", parameters: "format language download", handle: s.getReport},
		{method: post, path: api + "batches", handle: s.entries.wrap(s.startBatch)},
		{method: post, path: api + "batches/{id}/stop", handle: s.entries.wrap(s.stopBatch)},
		{method: post, path: api + "batches/{id}/fields", handle: s.entries.wrap(s.setFields)},
		{method: post, path: api + "batches/{id}/notes", handle: s.entries.wrap(s.addNote)},
	}
}

func (s *Server) newHandler() http.Handler {
	mux := http.NewServeMux()
	allowed := map[string][]string{}
	for _, route := range s.routes() {
		mux.Handle(route.method+" "+route.path, s.handleErrors(s.withChecks(route)))
		allowed[route.path] = append(allowed[route.path], route.method)
	}
	fallback := http.NewServeMux() // separate, because its patterns would clash with those that name a method
	fallback.Handle("/", s.handleErrors(servePage))
	for path, methods := range allowed {
		fallback.Handle(path, s.handleErrors(methodNotAllowed(methods...)))
	}
	mux.Handle("/", fallback)
	return s.protect(mux)
}

// withChecks rejects unauthorized requests. On a route that takes parameters it also rejects unknown ones, since
// ignoring a misspelt one would widen a search unnoticed.
func (s *Server) withChecks(route route) handler {
	known := strings.Fields(route.parameters)
	return func(w http.ResponseWriter, r *http.Request) error {
		if !route.public && !s.auth.authorized(r) {
			w.Header().Set("WWW-Authenticate", `Bearer realm="looplog"`)
			return newAPIError(http.StatusUnauthorized, "sign_in",
				`sign in on the page, or send "Authorization: Bearer TOKEN" with a token from "looplog password --token"`)
		}
		query, err := url.ParseQuery(r.URL.RawQuery)
		if err != nil {
			return badRequest("the query cannot be read: %v", err)
		}
		for name, values := range query {
			if len(values) > maxParamValues {
				return badRequest("%q is given more than %d times; use a pattern, or several requests", name, maxParamValues)
			}
			if len(known) > 0 && !slices.Contains(known, name) {
				return badRequest("%q is not a parameter of this route; it takes %s", name, strings.Join(known, ", "))
			}
		}
		return route.handle(w, r)
	}
}

func methodNotAllowed(methods ...string) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		w.Header().Set("Allow", strings.Join(methods, ", "))
		return newAPIError(http.StatusMethodNotAllowed, "wrong_method",
			"this route takes %s, not %s", strings.Join(methods, " or "), r.Method)
	}
}
