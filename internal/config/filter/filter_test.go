package filter

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"sfmap/internal/testkit"
)

var trees = [][]string{
	{"id", "year", "dbh cm", "species", "date", "live", "shot", "flown"},
	{"007", "2012", "12.5", "Sprucé", "2012/06/30", "TRUE", "10000000000000001", "30.06.2012"},
	{"7", "2019.0", "30", "O'Hara fir", "2019-07-01", "false", "10000000000000002", "01.07.2019"},
	{"A1", "2019", "NA", "", "2019-01-15", "1", "10000000000000003", "15.01.2019"},
}

// outcomes returns a letter for each of the trees: T, F or ? for the truth of the condition.
func outcomes(condition string) (string, error) {
	f, err := Parse(condition)
	if err != nil {
		return "", err
	}
	var row []string
	err = f.Bind(func(name string) (Column, error) {
		i := slices.Index(trees[0], name)
		if i < 0 {
			return nil, fmt.Errorf("no column %s", name)
		}
		return func() (Cell, error) {
			cell := textValue(row[i]).Cell
			cell.Missing = row[i] == "" || row[i] == "NA"
			return cell, nil
		}, nil
	})
	var out string
	for i := 1; i < len(trees) && err == nil; i++ {
		var t Truth
		row = trees[i]
		t, err = f.Test()
		out += string("F?T"[t+1])
	}
	return out, err
}

var conditions = map[string]string{
	"year = 2019":                                "FTT",
	"year == '2019'":                             "FTT",
	"year <> 2019 or `dbh cm` >= 30":             "TT?",
	`"dbh cm" > 20 & year != 2012`:               "FT?",
	"NOT [dbh cm] > 20":                          "TF?",
	"`dbh cm` IS NULL":                           "FFT",
	"`dbh cm` = 'NA'":                            "FFT",
	"species is not null":                        "TTF",
	"species = ''":                               "FFT",
	`species = "sprucé"`:                         "TF?",
	"species = ‘Spruce\u0301’":                   "TF?",
	"species IN ('pine', 'O''Hara fir')":         "FT?",
	"species NOT LIKE '%f_r'":                    "TF?",
	"id = '007'":                                 "TFF",
	"id = 7":                                     "TTF",
	"id NOT IN (7, 8)":                           "FFT",
	"year BETWEEN 2010 AND 2015 AND live = TRUE": "TFF",
	"flown = '01.07.2019'":                       "FTF",
	"live = 1":                                   "TFT",
	"date >= '2012-07-01'":                       "FTT",
	"date < '2012-12-31'":                        "TFF",
	"shot = 10000000000000001":                   "TFF",
	"year = 2012 OR year = 2019 AND id = 'a1'":   "TFT",
	"(year = 2012 OR year = 2019) AND id = 'a1'": "FFT",
	"(year - 2000) * 2 - 10 / 5 = 22":            "TFF",
	"((-year < -2.015e3))":                       "FTT",
	"-2^2 + 2 ** 3^0 + 2^-1 = year - 2013.5":     "TFF",
	"log10(`dbh cm` * 8) + LN(exp(1)) > 3.1":     "FT?",
	"(sqrt(abs(-year))) > 44.9":                  "FTT",
	"(id = 7) * 3 + (year = 2019) = 4":           "FTF",
	"((id = 7) + (year = 2019)) = 1":             "TFT",
	"((id = 7) AND (year = 2019))":               "FTF",
	"year / `dbh cm` < 100":                      "FT?",
}

func TestConditions(t *testing.T) {
	for condition, want := range conditions {
		if got, err := outcomes(condition); got != want || err != nil {
			t.Errorf("%s: got %s, %v; want %s", condition, got, err, want)
		}
	}
}

var faults = map[string]string{
	"":                       "it ends where a column",
	"year":                   "where a comparison",
	"year = 2019 id = 7":     `"id" where AND, OR or the end`,
	"(year = 2019":           "where ) must come",
	"year = 12,5":            `"," where AND`,
	"species = 'fir":         "not closed",
	"species = fir":          "no column fir",
	`"yeer" = 2019`:          "no column yeer",
	"'year' = 2019":          "names no column",
	"year = NULL":            "IS NULL",
	"year = 1; DROP":         "cannot be read",
	"sin(year) > 0":          "is no function",
	"id > 5":                 `cannot compare id, which is "A1"`,
	"species + 1 = 2":        "cannot calculate with species",
	"date > '30.06.2012'":    "does not start with its year",
	"date > 'July'":          "only one is a date",
	"flown > '01.01.2015'":   "does not start with its year",
	strings.Repeat("(", 500): "nested too deeply",
}

func TestFaultsAreNamed(t *testing.T) {
	for condition, want := range faults {
		_, err := outcomes(condition)
		testkit.Says(t, fmt.Sprint(err), want)
	}
}

// FuzzParse checks that no condition makes the parser panic, and that NOT turns any that it takes into its opposite.
func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{conditions, faults} {
		for seed := range seeds {
			f.Add(seed)
		}
	}
	f.Fuzz(func(t *testing.T, condition string) {
		got, err := outcomes(condition)
		if err != nil || len(condition) > 90 {
			return
		}
		opposite, err := outcomes("NOT (" + condition + ")")
		if want := strings.NewReplacer("T", "F", "F", "T").Replace(got); opposite != want || err != nil {
			t.Errorf("%q gives %s, and its opposite %s, %v", condition, got, opposite, err)
		}
		if got, err := outcomes("species <> " + QuoteValue(condition)); len(got) != 3 || err != nil {
			t.Errorf("%q in quotes gives %s, %v", condition, got, err)
		}
	})
}
