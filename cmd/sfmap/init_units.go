package main

import (
	"strings"

	"sfmap/internal/formats/table"
	"sfmap/internal/host/message"
)

// units are those of one variable.
type units struct{ Variable, Units string }

// settleUnits sorts the variables into those whose units were given or answered, and the others.
func (d *draft) settleUnits() error {
	given, err := d.givenUnits()
	if err != nil {
		return err
	}
	for _, name := range d.Columns.Names {
		text, ok := given[name]
		if !ok && d.AskUnits != nil {
			if text, err = d.AskUnits(name); err != nil {
				return err
			}
		}
		text = strings.TrimSpace(text)
		if text != "" {
			d.Known = append(d.Known, units{name, text})
		} else {
			d.Unknown = append(d.Unknown, name)
		}
	}
	return nil
}

// givenUnits returns the Units by variable.
func (d *draft) givenUnits() (map[string]string, error) {
	variables, given := d.Columns.Names, map[string]string{}
	for _, item := range d.Units {
		at := strings.LastIndexByte(item, '=')
		switch {
		case len(variables) == 0:
			return nil, message.Inputf("--units gives those of the plots' variables: give --plots too")
		case at < 0 && len(variables) == 1:
			given[variables[0]] = item
		case at < 0:
			return nil, message.Inputf("--units %s: say which of %s has them, as in %s=%[1]s",
				item, table.List(variables), variables[0])
		default:
			i, err := table.Find(variables, strings.TrimSpace(item[:at]))
			if err != nil {
				return nil, message.Inputf("--units %s: names none of the variables, which are %s", item, table.List(variables))
			}
			given[variables[i]] = item[at+1:]
		}
	}
	return given, nil
}
