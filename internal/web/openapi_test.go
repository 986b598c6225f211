package web

import (
	"io"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"

	"looplog/collector"
	"looplog/export/influx"
	"looplog/internal/status"
	"looplog/storage"
	"looplog/storage/point"
)

var (
	openAPI = sync.OnceValue(func() *openapi3.T {
		return must(openapi3.NewLoader().LoadFromData(must(embedded.ReadFile("openapi.json"))))
	})
	openAPIRouter = sync.OnceValue(func() routers.Router { return must(legacy.NewRouter(openAPI())) }) // validates the file too
)

// validateOpenAPI checks every response that any test gets, and every request that was accepted.
// The schemas admit no key that they do not name.
func (fx *fixture) validateOpenAPI(request *http.Request, body string, response *http.Response) {
	fx.Helper()
	request = request.Clone(fx.Context())
	request.Body = io.NopCloser(strings.NewReader(body))
	if body != "" {
		request.Header.Set("Content-Type", "application/json")
	}
	query := request.URL.Query()
	maps.DeleteFunc(query, func(name string, _ []string) bool { return len(paramValues(query, name)) == 0 }) // empty means left out
	request.URL.RawQuery = query.Encode()
	route, parameters, err := openAPIRouter().FindRoute(request)
	if err != nil {
		if response.StatusCode < 300 && strings.HasPrefix(request.URL.Path, "/api/") {
			fx.Errorf("%s %s is answered, but is not in openapi.json", request.Method, request.URL.Path)
		}
		return
	}
	options := &openapi3filter.Options{
		AuthenticationFunc:  openapi3filter.NoopAuthenticationFunc,
		ExcludeResponseBody: !strings.HasPrefix(response.Header.Get("Content-Type"), "application/json"),
	}
	input := &openapi3filter.RequestValidationInput{Request: request, PathParams: parameters, Route: route, Options: options}
	if response.StatusCode < 300 {
		if err := openapi3filter.ValidateRequest(fx.Context(), input); err != nil {
			fx.Errorf("%s was accepted, against openapi.json: %v", request.URL, err)
		}
		documented := route.Operation.Responses.Status(response.StatusCode)
		kind := response.Header.Get("Content-Type")
		if documented == nil || kind != "" && documented.Value.Content.Get(kind) == nil {
			fx.Errorf("%s gave %d %s, which openapi.json does not list", request.URL, response.StatusCode, kind)
		}
	}
	if err := openapi3filter.ValidateResponse(fx.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: input, Status: response.StatusCode, Header: response.Header, Body: response.Body, Options: options,
	}); err != nil {
		fx.Errorf("the answer to %s departs from openapi.json: %v", request.URL, err)
	}
}

func TestOpenAPIListsExactlyTheRoutesTheirParametersAndWhichArePublic(t *testing.T) {
	describe := func(parameters []string, public bool) string {
		return strings.Join(slices.Sorted(slices.Values(parameters)), " ") + map[bool]string{true: " (public)"}[public]
	}
	documented, served := map[string]string{}, map[string]string{}
	for path, item := range openAPI().Paths.Map() {
		for method, operation := range item.Operations() {
			var names []string
			for _, parameter := range operation.Parameters {
				if parameter.Value.In == openapi3.ParameterInQuery {
					names = append(names, parameter.Value.Name)
				}
			}
			documented[method+" "+path] = describe(names, operation.Security != nil)
		}
	}
	for _, route := range New(Config{}, Deps{}).routes() {
		served[route.method+" "+route.path] = describe(strings.Fields(route.parameters), route.public)
	}
	if !maps.Equal(documented, served) {
		t.Errorf("openapi.json has\n%q\nand the server\n%q", documented, served)
	}
}

// A key that is left out when empty might be in no response that a test gets.
func TestOpenAPINamesEveryKeyThatAnAnswerCanHave(t *testing.T) {
	for name, kind := range map[string]reflect.Type{
		"Status":      reflect.TypeFor[status.Status](),
		"Bus":         reflect.TypeFor[collector.BusStatus](),
		"Device":      reflect.TypeFor[collector.DeviceStatus](),
		"Store":       reflect.TypeFor[storage.Health](),
		"Destination": reflect.TypeFor[influx.Status](),
		"Info":        reflect.TypeFor[info](),
		"Trend":       reflect.TypeFor[trend](),
		"Bucket":      reflect.TypeFor[bucket](),
		"Event":       reflect.TypeFor[event](),
		"Batch":       reflect.TypeFor[batchDetail](),
	} {
		var keys []string
		for _, field := range reflect.VisibleFields(kind) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && key != "-" {
				keys = append(keys, key)
			}
		}
		slices.Sort(keys)
		documented := slices.Sorted(maps.Keys(openAPI().Components.Schemas[name].Value.Properties))
		if !slices.Equal(documented, keys) {
			t.Errorf("openapi.json gives %s the keys\n%q, and the code\n%q", name, documented, keys)
		}
	}
}

func TestEveryReadingRouteAnswersAsOpenAPISaysWhenEmptyAndWhenFull(t *testing.T) {
	fx := newFixture(t)
	for _, full := range []bool{false, true} {
		id := "none"
		if full {
			id = fx.addBatch(morning, "L1", 5).ID
			fx.append(ovenScan(time.Now(), 8700))
			fx.check(fx.store.Append(t.Context(), nil, []point.Event{
				{Time: morning, Kind: point.EventClockStep, Message: "jumped", From: morning, To: morning.Add(time.Hour)},
			}))
			fx.wantStatus(http.StatusCreated, "POST /api/v1/batches", `{"name":"oven1"}`)
		}
		for _, route := range fx.routes() {
			if route.method != http.MethodGet || strings.HasSuffix(route.path, "/stream") {
				continue
			}
			path := strings.NewReplacer("{id}", id, "trend", "trend?point=oven1.pv", "checks", "checks?name=oven1").Replace(route.path)
			if r := fx.do("GET "+path, ""); r.status != http.StatusOK && (full || r.status != http.StatusNotFound) {
				t.Errorf("%s: %d %s", path, r.status, r.body)
			}
		}
	}
}
