package satellite

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// An mtl holds the values of Landsat's metadata file, by innermost group and key. Keys repeat across groups:
// a Level-2 file also lists the Level-1 files and scaling that it was made from.
type mtl map[string]map[string]string

func parseMTL(text string) (mtl, error) {
	m := mtl{}
	var open []string // the groups that hold the line, outermost first
	for i, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text), "\n") {
		key, value, ok := strings.Cut(strings.Trim(line, "\ufeff\x00 \t"), "=")
		key, value = strings.TrimSpace(key), strings.Trim(value, "\" \t\r")
		switch {
		case !ok && (key == "" || key == "END"):
		case key == "GROUP":
			open = append(open, value)
			m[value] = map[string]string{}
		case !ok || len(open) == 0:
			return nil, fmt.Errorf("line %d, %.40q, is not KEY = VALUE within a GROUP, so this is not an MTL text file",
				i+1, line)
		case key == "END_GROUP":
			open = open[:len(open)-1]
		default:
			m[open[len(open)-1]][key] = value
		}
	}
	if len(open) > 0 {
		return nil, fmt.Errorf("it ends within group %.40s, so it is truncated", open[len(open)-1])
	}
	if len(m) == 0 {
		return nil, errors.New("it is empty")
	}
	return m, nil
}

// text returns a key's value from the first of the groups that has it.
func (m mtl) text(key string, groups ...string) string {
	for _, group := range groups {
		if value, ok := m[group][key]; ok {
			return value
		}
	}
	return ""
}

// number is text for a key that must be there, and hold a number.
func (m mtl) number(key string, groups ...string) (float64, error) {
	text := m.text(key, groups...)
	if text == "" {
		return 0, fmt.Errorf("it has no %s in group %s", key, groups[0])
	}
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(x) < 1e6) {
		return 0, fmt.Errorf("its %s is %.40q, which is no usable number", key, text)
	}
	return x, nil
}
