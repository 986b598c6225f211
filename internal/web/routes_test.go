package web

import (
	"strings"
	"testing"
)

func TestBadRequestsGetAJSONError(t *testing.T) {
	fx := newFixture(t)
	id := fx.addBatch(morning, "L1", 5).ID
	for _, c := range []struct {
		status           int
		line, body, says string
	}{
		{404, "GET /api/v1/nothing", "", "openapi.json"},
		{404, "GET /js/", "", "nothing at this address"},
		{404, "GET /%2e%2e/openapi.json", "", "nothing at this address"},
		{405, "DELETE /api/v1/batches", "", "GET or POST"},
		{405, "GET /api/v1/batches/oven1/stop", "", "takes POST"},
		{405, "POST /", "", "takes GET"},
		{400, "GET /api/v1/trend", "", "point=oven1.pv"},
		{400, "GET /api/v1/trend?point=oven1.pv&point=oven1.sp", "", "one point"},
		{404, "GET /api/v1/trend?point=oven2.pv", "", `did you mean \"oven1.pv\"`},
		{404, "GET /api/v1/trend?point=*", "", "unknown_point"},
		{400, "GET /api/v1/trend?point=oven1.pv&buckets=10001", "", "1 to 10000"},
		{400, "GET /api/v1/trend?point=oven1.pv&buckets=0", "", "1 to 10000"},
		{400, "GET /api/v1/trend?point=oven1.pv&buckets=99999999999999999999", "", "1 to 10000"},
		{400, "GET /api/v1/trend?point=oven1.pv&from=yesterday", "", "not a time"},
		{400, "GET /api/v1/trend?point=oven1.pv&from=2025-03-02&to=2025-03-01", "", "earlier than"},
		{400, "GET /api/v1/trend?point=%zz", "", "cannot be read"},
		{400, "GET /api/v1/events?limit=10001", "", "1 to 10000"},
		{400, "GET /api/v1/alarms?" + strings.Repeat("point=a&", maxParamValues+1), "", "more than 256 times"},
		{400, "GET /api/v1/batches?lots=L1", "", "it takes search, lot"},
		{400, "GET /api/v1/batches?verdict=good", "", "undetermined"},
		{400, "GET /api/v1/checks", "", "name=oven1"},
		{404, "GET /api/v1/batches/none", "", "no batch"},
		{404, "GET /api/v1/batches/none/report", "", "no batch"},
		{400, "GET /api/v1/batches/" + id + "/report?format=doc", "", "pdf"},
		{400, "GET /api/v1/export?every=soon", "", "length of time"},
		{400, "GET /api/v1/export?excel=maybe", "", "true or false"},
		{404, "GET /api/v1/export?point=oven9.*", "", "unknown_point"},
		{400, "GET /api/v1/export?from=-1h&batch=" + id, "", "not both"},
		{400, "POST /api/v1/batches", "", "name the furnace"},
		{400, "POST /api/v1/batches", "name=oven1", "JSON"},
		{400, "POST /api/v1/batches", `{"name":"oven1"} {}`, "more follows"},
		{400, "POST /api/v1/batches", `{"name":"oven1","lot":"L1"}`, "unknown field"},
		{404, "POST /api/v1/batches", `{"name":"oven9"}`, "oven1"},
		{409, "POST /api/v1/batches/" + id + "/stop", "", "ended"},
		{400, "POST /api/v1/batches/" + id + "/fields", `{}`, "give a field"},
		{400, "POST /api/v1/batches/" + id + "/fields", `{"fields":{"lot":"a\nb"}}`, "control character"},
		{400, "POST /api/v1/batches/" + id + "/notes", `{"text":" "}`, "empty"},
		{413, "POST /api/v1/batches/" + id + "/notes", `{"text":"` + strings.Repeat("x", maxBodyBytes) + `"}`, "64 KiB"},
	} {
		r := fx.wantStatus(c.status, c.line, c.body)
		fx.wantContains(r.body, `{"error":"`, c.says)
	}
}
