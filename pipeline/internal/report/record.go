package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"sfmap/internal/host/message"
)

// A fact is a row of a two-column table.
type fact struct{ Name, Value string }

// local takes the study's folders out of the paths in text, and the credentials out of its addresses:
// the page may go to someone outside.
func (c *Content) local(text string) string {
	for _, dir := range []string{c.Summary.Settings.Output.Dir, filepath.Dir(c.Summary.Settings.File)} {
		if filepath.IsAbs(dir) && dir != filepath.Dir(dir) {
			text = strings.ReplaceAll(text, dir+string(filepath.Separator), "")
		}
	}
	return message.Redact(text)
}

var plainStart = regexp.MustCompile(`^[a-z]+ [^=]`)

// sentence makes one of a message. It leaves the case of a file's name or a key alone.
func (c *Content) sentence(message string) string {
	message = strings.TrimRight(c.local(message), ". ") + "."
	if plainStart.MatchString(message) {
		return strings.ToUpper(message[:1]) + message[1:]
	}
	return message
}

// settings lists the configuration, with its defaults filled in, as section.key.
func (c *Content) settings() ([]fact, error) {
	encoded, err := json.Marshal(c.Summary.Settings)
	if err != nil {
		return nil, err
	}
	var sections map[string]any
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	if err := decoder.Decode(&sections); err != nil {
		return nil, err
	}
	var facts []fact
	for _, section := range []string{"lidar", "plots", "covariates", "model", "mcmc", "map"} {
		if section == "lidar" && c.Summary.Sites == 0 {
			continue
		}
		keys, _ := sections[section].(map[string]any)
		for _, key := range slices.Sorted(maps.Keys(keys)) {
			// A zero stands for a key that the file left to the data.
			if value := plain(keys[key]); value != "" && (value != "0" && value != "0, 0" || section == "mcmc") {
				facts = append(facts, fact{section + "." + key, c.local(value)})
			}
		}
	}
	return facts, nil
}

// plain spells out a decoded JSON value.
func plain(value any) string {
	var parts []string
	switch v := value.(type) {
	case nil:
	case []any:
		for _, item := range first(v, mostLines) {
			parts = append(parts, plain(item))
		}
		if len(v) > mostLines {
			parts = append(parts, "and "+message.Thousands(len(v)-mostLines)+" more")
		}
	case map[string]any:
		for _, key := range first(slices.Sorted(maps.Keys(v)), mostLines) {
			if key == "all" || key == "each" {
				parts = append(parts, plain(v[key]))
			} else {
				parts = append(parts, key+": "+plain(v[key]))
			}
		}
	default:
		return fmt.Sprint(v)
	}
	return strings.Join(parts, ", ")
}
