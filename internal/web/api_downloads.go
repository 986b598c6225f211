// This file serves the routes that return files: CSV and XLSX exports, and batch reports.

package web

import (
	"bytes"
	"cmp"
	"mime"
	"net/http"
	"net/url"
	"time"

	"looplog/export/csv"
	"looplog/export/report"
	"looplog/storage"
	"looplog/storage/point"
)

var exportContentTypes = map[csv.Format]string{
	csv.CSV:  "text/csv; charset=utf-8",
	csv.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

func setFileHeaders(w http.ResponseWriter, disposition, name, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": name}))
}

// getExport streams history as `looplog export` writes it.
func (s *Server) getExport(w http.ResponseWriter, r *http.Request) error {
	options, err := exportOptions(r.URL.Query())
	if err != nil {
		return err
	}
	var name string
	if options.Query, name, err = s.exportQuery(r, string(options.Format)); err != nil {
		return err
	}
	options.Zone = s.deps.Zone
	setFileHeaders(w, "attachment", name, exportContentTypes[options.Format])
	if r.Method == http.MethodHead {
		return nil
	}
	return csv.Export(r.Context(), s.deps.Store, w, options)
}

func exportOptions(query url.Values) (o csv.Options, err error) {
	if o.Layout, err = choiceParam(query, "layout", csv.Wide, csv.Long); err != nil {
		return o, err
	}
	if o.Format, err = choiceParam(query, "format", csv.CSV, csv.XLSX); err != nil {
		return o, err
	}
	if every := query.Get("every"); every != "" {
		if o.Every, err = point.ParseDuration(every); err != nil {
			return o, badRequest("every: %v", err)
		}
		if o.Every <= 0 || o.Every%time.Millisecond != 0 {
			return o, badRequest("every must be a whole number of milliseconds, at least 1ms")
		}
	}
	o.Excel, err = boolParam(query, "excel")
	return o, err
}

// exportQuery returns the store query that a request describes, and a name for the file.
func (s *Server) exportQuery(r *http.Request, extension string) (q storage.Query, name string, err error) {
	ctx := r.Context()
	query := r.URL.Query()
	if q.From, q.To, err = s.periodParams(query); err != nil {
		return q, "", err
	}
	name = "looplog-" + cmp.Or(q.From, time.Now()).In(s.deps.Zone).Format("20060102-1504") + "." + extension
	if id := query.Get("batch"); id != "" {
		if !q.From.IsZero() || !q.To.IsZero() {
			return q, "", badRequest("give a batch or a period, not both")
		}
		b, err := s.deps.Book.Get(ctx, id)
		if err != nil {
			return q, "", err
		}
		q = storage.Query{From: b.Start.Time, To: b.End.Time, Points: b.Points}
		name = report.FileName(b, extension)
	}
	patterns := paramValues(query, "point")
	if len(patterns) == 0 {
		return q, name, nil
	}
	stored, err := s.storedPoints(ctx, patterns...)
	if err != nil {
		return q, "", err
	}
	for _, pattern := range patterns {
		if len(matchingPoints(stored, []string{pattern})) == 0 {
			return q, "", s.unknownPointError(ctx, pattern)
		}
	}
	q.Points = patterns
	return q, name, nil
}

// getReport buffers the report, so that a missing font can still be sent as an error response.
func (s *Server) getReport(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	format, err := choiceParam(query, "format", report.HTML, report.PDF, report.JSON)
	if err != nil {
		return err
	}
	options := s.deps.Options
	if query.Get("language") != "" {
		if options.Language, err = choiceParam(query, "language", "en", "zh"); err != nil {
			return err
		}
	}
	download, err := boolParam(query, "download")
	if err != nil {
		return err
	}
	var file bytes.Buffer
	name, err := runQuery(s, r, func(r *http.Request) (string, error) {
		record, err := s.deps.Book.Record(r.Context(), r.PathValue("id"))
		if err != nil {
			return "", err
		}
		return report.FileName(record.Batch, string(format)), report.Write(&file, record, format, options)
	})
	if err != nil {
		return err
	}
	disposition := "inline"
	if download {
		disposition = "attachment"
	}
	setFileHeaders(w, disposition, name, format.ContentType())
	if format == report.HTML {
		w.Header().Set("Content-Security-Policy", report.ContentSecurityPolicy())
	}
	_, err = file.WriteTo(w)
	return err
}
