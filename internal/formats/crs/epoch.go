package crs

import (
	"encoding/json"
	"regexp"
)

var wktWithEpoch = regexp.MustCompile(`(?is)^\s*COORDINATEMETADATA\s*\[\s*(.*?)\s*(?:,\s*EPOCH\s*\[[^\[\]]*\]\s*)?\]\s*$`)

// WithoutEpoch returns the CRS within WKT or PROJJSON that also gives the coordinates' date, as LAS 1.5 may, and any
// other text as it is. GDAL 3.6 cannot read that form. The plates move too slowly for the date to matter here.
func WithoutEpoch(definition string) string {
	if m := wktWithEpoch.FindStringSubmatch(definition); m != nil {
		return m[1]
	}
	var metadata struct {
		Type string
		CRS  json.RawMessage
	}
	if json.Unmarshal([]byte(definition), &metadata) == nil && metadata.Type == "CoordinateMetadata" {
		return string(metadata.CRS)
	}
	return definition
}
