package report

import (
	"strings"
	"testing"
)

func TestAnUnknownFormatInTheConfigurationIsNamed(t *testing.T) {
	var problems []string
	config := Config{Formats: []string{"pdf", "docx", "csv"}}
	config.Validate(func(key, message string) { problems = append(problems, key+": "+message) })
	if len(problems) != 1 || !strings.HasPrefix(problems[0], `formats: "docx"`) {
		t.Errorf("got %q", problems)
	}
}
