package main

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var (
	markdownLink    = regexp.MustCompile(`\]\(([^):]+)\)`) // an address has a colon, and is not followed
	markdownHeading = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor     = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns the names by which a link reaches a page's headings.
func anchors(page []byte) (names []string) {
	for _, heading := range markdownHeading.FindAllSubmatch(page, -1) {
		name := notInAnchor.ReplaceAllString(strings.ToLower(string(heading[1])), "")
		names = append(names, strings.ReplaceAll(name, " ", "-"))
	}
	return names
}

func TestTheManualsLinksLeadSomewhere(t *testing.T) {
	const readme = "../../README.md"
	contents, err := os.ReadFile(readme)
	check(t, err)
	pages, err := filepath.Glob("../../docs/*.md")
	check(t, err)
	if len(pages) == 0 {
		t.Fatal("found no pages")
	}
	for _, page := range pages {
		if !strings.Contains(string(contents), "(docs/"+filepath.Base(page)+")") {
			t.Errorf("the README does not list %s", page)
		}
	}
	for _, page := range append(pages, readme) {
		text, err := os.ReadFile(page)
		check(t, err)
		for _, link := range markdownLink.FindAllStringSubmatch(string(text), -1) {
			file, anchor, _ := strings.Cut(link[1], "#")
			path := page
			if file != "" {
				path = filepath.Join(filepath.Dir(page), file)
			}
			target, err := os.ReadFile(path)
			if err != nil || anchor != "" && !slices.Contains(anchors(target), anchor) {
				t.Errorf("%s: the link to %s leads nowhere", page, link[1])
			}
		}
	}
}
