package table

import (
	"errors"
	"io"
	"math"
	"strings"
)

// A Sheet is the cells of a spreadsheet. Those that hold numbers have them with a decimal point, whatever the
// user saw. So they say nothing about how a number that was typed as text is to be read.
type Sheet struct {
	Rows  [][]string
	Texts map[string]bool // the contents of the cells that were typed as text; nil if any may have been
}

// FromSheet reads a table from a sheet. The path is for messages.
func FromSheet(path string, sheet Sheet, opt Options) (*Reader, error) {
	rows := make([]row, len(sheet.Rows))
	for i, cells := range sheet.Rows {
		rows[i].number = i + 1
		for _, cell := range cells {
			rows[i].cells = append(rows[i].cells, strings.TrimSpace(cell))
		}
	}
	done := 0
	r := &Reader{Path: path, next: func() ([]string, int, error) {
		if done == len(rows) {
			return nil, 0, io.EOF
		}
		done++
		return rows[done-1].cells, done, nil
	}}
	if err := r.start(rows, opt); err != nil {
		return r, err
	}
	r.sheet = newSheetNumbers(rows[r.firstRow-1:], len(r.Header), sheet.Texts, opt.Decimal)
	return r, nil
}

// sheetNumbers reads the cells of a sheet as numbers.
type sheetNumbers struct {
	texts   map[string]bool
	columns []sheetColumn
	marks   notation // those that the text cells of all columns show
	grouped bool     // some of those cells sets off thousands
}

// A sheetColumn holds what tells how to read a text such as 1.034 in one column.
type sheetColumn struct {
	marks       notation // those that are stated, or that its text cells show
	numbers     int      // how many cells hold a number other than zero
	least, most float64  // the sizes of those
	fractions   bool     // whether any of those is not whole
}

func newSheetNumbers(rows []row, columns int, texts map[string]bool, stated string) *sheetNumbers {
	s := &sheetNumbers{texts: texts, columns: make([]sheetColumn, columns)}
	for _, r := range rows {
		for i, cell := range r.cells[:min(columns, len(r.cells))] {
			c := &s.columns[i]
			if v, ok := s.number(cell); !ok {
				c.marks |= shows(cell)
				s.marks |= c.marks
				s.grouped = s.grouped || showsThousands(cell)
			} else if size := math.Abs(v); size > 0 {
				c.numbers++
				if c.numbers == 1 {
					c.least = size
				}
				c.least, c.most, c.fractions = min(c.least, size), max(c.most, size), c.fractions || v != math.Trunc(v)
			}
		}
	}
	if mark, ok := statedMarks[stated]; ok {
		for i := range s.columns {
			s.columns[i].marks = mark
		}
	}
	return s
}

// number returns the value of a cell that is a number to the spreadsheet.
func (s *sheetNumbers) number(cell string) (float64, bool) {
	if s.texts == nil || s.texts[cell] {
		return 0, false
	}
	return parsePlain(cell)
}

// parse reads a cell of a column. A text such as 1.034 is read as the column's other texts show. Failing that, it is
// read in the only way that suits the size of the column's numbers, which bySize reports, or else as the sheet's other
// texts show. Where nothing shows, it is ambiguous.
func (s *sheetNumbers) parse(cell string, column int) (v float64, bySize bool, err error) {
	if v, ok := s.number(cell); ok {
		return v, false, nil
	}
	c := s.columns[column]
	v, err = c.marks.parse(cell)
	if !errors.Is(err, ErrAmbiguous) {
		return v, false, err
	}
	small, large, _ := readings(cell)
	if math.Abs(small) > math.Abs(large) {
		small, large = large, small
	}
	const fewest, far = 3, 10
	switch tooLarge := math.Abs(large) > far*c.most; {
	case c.numbers < fewest:
	case tooLarge && c.fractions:
		return small, false, nil
	case !tooLarge && far*math.Abs(small) < c.least:
		return large, true, nil
	}
	marks := s.marks
	if !s.grouped {
		marks |= doubtful
	}
	v, err = marks.parse(cell)
	return v, false, err
}
