package config

import (
	"fmt"

	"sfmap/internal/config/filter"
)

// condition returns the text of a condition on a table's rows. Its columns are checked when the table is read.
func (v value) condition() (string, error) {
	text, err := v.text()
	if err != nil {
		return "", err
	}
	if _, err := filter.Parse(text); err != nil {
		return "", fmt.Errorf(`must be a condition such as "INVYR = 2019 AND status = 'live'", but %w`, err)
	}
	return text, nil
}

// formula returns the text of a formula of a table's columns.
func (v value) formula() (string, error) {
	text, err := v.text()
	if err != nil {
		return "", err
	}
	if _, err := filter.ParseFormula(text); err != nil {
		return "", fmt.Errorf(`must be a formula such as "0.00007854 * DBH^2 / 0.04", but %w`, err)
	}
	return text, nil
}
