// This file checks the page's static files: their translations, and that they refer to no other server.

package web

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"

	"looplog/storage/point"
)

func translations(language string) (all map[string]string) {
	if err := json.Unmarshal(must(embedded.ReadFile("page/text/"+language+".json")), &all); err != nil {
		panic(err)
	}
	return all
}

// pageFiles returns the page's own files by name.
func pageFiles(t *testing.T) map[string]string {
	all := map[string]string{}
	if err := fs.WalkDir(embedded, "page", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(name, "page/vendor/") {
			all[name] = string(must(embedded.ReadFile(name)))
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
	return all
}

func TestEveryTextIsInBothLanguagesWithTheSamePlaceholders(t *testing.T) {
	english, chinese := translations("en"), translations("zh")
	placeholder := regexp.MustCompile(`\{\w+\}`)
	placeholders := func(text string) []string { return slices.Sorted(slices.Values(placeholder.FindAllString(text, -1))) }
	for key, text := range english {
		if chinese[key] == "" || !slices.Equal(placeholders(text), placeholders(chinese[key])) {
			t.Errorf("%s is %q in English and %q in Chinese", key, text, chinese[key])
		}
	}
	for key := range maps.Keys(chinese) {
		// In English the logger's own messages serve for errors and events.
		if english[key] == "" && !strings.HasPrefix(key, "refusal.") && !strings.HasPrefix(key, "story.") {
			t.Errorf("%s has no English", key)
		}
	}
	for name, source := range pageFiles(t) {
		for _, use := range regexp.MustCompile(`\b(?:t|numberHeading)\(\s*"([\w.]+)"`).FindAllStringSubmatch(source, -1) {
			if english[use[1]] == "" && name != "page/js/i18n.js" {
				t.Errorf("%s uses %s, which has no text", name, use[1])
			}
		}
	}
}

func TestEveryQualityAndKindOfEventHasATranslationAndAFilter(t *testing.T) {
	english := translations("en")
	view := pageFiles(t)["page/js/events/view.js"]
	for q := point.Good + 1; q <= point.NoResponse; q++ {
		if english["quality."+q.String()] == "" {
			t.Errorf("the quality %s has no word", q)
		}
	}
	source := string(must(os.ReadFile("../../storage/point/event.go")))
	kinds := regexp.MustCompile(`EventKind = "(\w+)"`).FindAllStringSubmatch(source, -1)
	if len(kinds) == 0 {
		t.Fatal("no kind of event was found")
	}
	for _, kind := range kinds {
		if english["event."+kind[1]] == "" || !strings.Contains(view, `"`+kind[1]+`"`) {
			t.Errorf("the event %s has no word, or is in no filter", kind[1])
		}
	}
}

func TestThePageNamesNoOtherServer(t *testing.T) {
	for name, source := range pageFiles(t) {
		if strings.Contains(strings.ReplaceAll(source, "http://www.w3.org/2000/svg", ""), "://") || contentTypes[path.Ext(name)] == "" {
			t.Errorf("%s holds a full address, or has no content type", name)
		}
	}
}
