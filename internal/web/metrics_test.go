package web

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"looplog/internal/status"
)

func TestMetricsAreAllPrefixedAndDocumented(t *testing.T) {
	fx := newFixture(t)
	fx.setStatus(func(s *status.Status) {
		s.Buses[0].Devices[0].Name = `炉"1`
		s.Buses[0].Devices[0].LastScan = morning
		s.Store.LastCommit = morning
		s.Destinations[0].LastSuccess = morning
	})
	body := fx.wantStatus(http.StatusOK, "GET /metrics", "").body
	fx.wantContains(body, "looplog_logging 1\n", "looplog_store_samples_total 12\n",
		`looplog_destination_backlog_samples{destination="central"} 4200`,
		`looplog_device_scans_total{bus="line1",device="炉\"1",model="shimaden-fp93"} 7`)
	manual := string(must(os.ReadFile("../../docs/web.md")))
	for line := range strings.Lines(body) {
		if described, ok := strings.CutPrefix(line, "# TYPE "); ok && !strings.HasPrefix(described, "looplog_process_") {
			name, prefixed := strings.CutPrefix(strings.Fields(described)[0], "looplog_")
			if !prefixed || !strings.Contains(manual, "`"+name+"`") {
				t.Errorf("%s is not named looplog_*, or is not in docs/web.md", name)
			}
		}
	}
}
