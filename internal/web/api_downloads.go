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

var exportTypes = map[csv.Format]string{
	csv.CSV:  "text/csv; charset=utf-8",
	csv.XLSX: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}

func nameFile(w http.ResponseWriter, disposition, name, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": name}))
}

// export streams history as `looplog export` writes it.
func (s *Server) export(w http.ResponseWriter, r *http.Request) error {
	options, err := exportOptions(r.URL.Query())
	if err != nil {
		return err
	}
	var name string
	if options.Query, name, err = s.exported(r, string(options.Format)); err != nil {
		return err
	}
	options.Zone = s.deps.Zone
	nameFile(w, "attachment", name, exportTypes[options.Format])
	if r.Method == http.MethodHead {
		return nil
	}
	return csv.Export(r.Context(), s.deps.Store, w, options)
}

func exportOptions(query url.Values) (o csv.Options, err error) {
	if o.Layout, err = choice(query, "layout", csv.Wide, csv.Long); err != nil {
		return o, err
	}
	if o.Format, err = choice(query, "format", csv.CSV, csv.XLSX); err != nil {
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
	o.Excel, err = flag(query, "excel")
	return o, err
}

// exported returns the samples that a request chooses, and a name for their file.
func (s *Server) exported(r *http.Request, ending string) (q storage.Query, name string, err error) {
	ctx, query := r.Context(), r.URL.Query()
	if q.From, q.To, err = s.period(query); err != nil {
		return q, "", err
	}
	name = "looplog-" + cmp.Or(q.From, time.Now()).In(s.deps.Zone).Format("20060102-1504") + "." + ending
	if id := query.Get("batch"); id != "" {
		if !q.From.IsZero() || !q.To.IsZero() {
			return q, "", badRequest("give a batch or a period, not both")
		}
		b, err := s.deps.Book.Get(ctx, id)
		if err != nil {
			return q, "", err
		}
		q, name = storage.Query{From: b.Start.Time, To: b.End.Time, Points: b.Points}, report.FileName(b, ending)
	}
	patterns := given(query, "point")
	if len(patterns) == 0 {
		return q, name, nil
	}
	stored, err := s.storedPoints(ctx, patterns...)
	if err != nil {
		return q, "", err
	}
	for _, pattern := range patterns {
		if len(matching(stored, []string{pattern})) == 0 {
			return q, "", s.unknownPoint(ctx, pattern)
		}
	}
	q.Points = patterns
	return q, name, nil
}

// report is made whole before it is sent, so that a missing font is still a refusal.
func (s *Server) report(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	format, err := choice(query, "format", report.HTML, report.PDF, report.JSON)
	if err != nil {
		return err
	}
	options := s.deps.Options
	if query.Get("language") != "" {
		if options.Language, err = choice(query, "language", "en", "zh"); err != nil {
			return err
		}
	}
	save, err := flag(query, "download")
	if err != nil {
		return err
	}
	var file bytes.Buffer
	name, err := compute(s, r, func(r *http.Request) (string, error) {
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
	if save {
		disposition = "attachment"
	}
	nameFile(w, disposition, name, format.ContentType())
	if format == report.HTML {
		w.Header().Set("Content-Security-Policy", report.ContentSecurityPolicy())
	}
	_, err = file.WriteTo(w)
	return err
}
