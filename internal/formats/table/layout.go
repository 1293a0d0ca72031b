package table

import (
	"slices"
	"strings"
)

// A row is a line's cells, with its number in the file.
type row struct {
	cells  []string
	number int
}

func (r row) count(is func(string) bool) int {
	n := 0
	for _, cell := range r.cells {
		if is(cell) {
			n++
		}
	}
	return n
}

func (r row) filled() int  { return r.count(func(cell string) bool { return cell != "" }) }
func (r row) numbers() int { return r.count(looksNumeric) }

// findHeader returns the index of the row that names the columns: the first that names coordinates, or
// else the first of those with most cells. Rows above it are titles. It returns -1 if all rows are empty.
func findHeader(rows []row, opt Options) int {
	const mostTitles = 100
	rows = rows[:min(len(rows), mostTitles)]
	best, most := -1, 0
	for i, r := range rows {
		if n := r.filled(); n > most {
			best, most = i, n
		}
	}
	named := slices.IndexFunc(rows, func(r row) bool {
		_, err := FindCoordinates(r.cells, opt.X, opt.Y)
		return err == nil && 2*r.filled() > most
	})
	if named >= 0 {
		return named
	}
	// A header may leave a column unnamed, and so have fewer cells than the rows below it.
	for i := best - 1; i >= 0 && rows[best].numbers() > 0; i-- {
		if n := rows[i].filled(); n >= max(2, most-1) && rows[i].numbers() == 0 {
			return i
		}
	}
	return best
}

// findSeparator returns the separator under which a header has the most numbers below it, and the rows it gives.
func findSeparator(head []string, opt Options) (separator byte, rows []row) {
	candidates, best := separators, -1
	// Excel's own hint, on a line of its own.
	if hint, ok := strings.CutPrefix(strings.ToLower(strings.Trim(head[0], `"`)), "sep="); ok && len(hint) == 1 {
		candidates = hint
	}
	for _, candidate := range []byte(candidates) {
		split := splitHead(head, candidate)
		if score := scoreSplit(split, opt); score > best {
			separator, rows, best = candidate, split, score
		}
	}
	return separator, rows
}

// splitHead cuts the first lines of a file into cells at one separator.
func splitHead(head []string, separator byte) []row {
	s := splitter{lines: &lineReader{head: head}, separator: separator, geometries: true}
	var rows []row
	for {
		cells, number, err := s.next()
		if err != nil { // a fault shows again when the rows are read
			return rows
		}
		rows = append(rows, row{slices.Clone(cells), number})
	}
}

// scoreSplit says how much some rows look like a table. Coordinates with numbers below them outweigh all else,
// and otherwise the count of numbers decides.
func scoreSplit(rows []row, opt Options) int {
	const rowsScored, namesCoordinates = 50, 1 << 30
	header := findHeader(rows, opt)
	if header < 0 || rows[header].filled() < 2 {
		return 0
	}
	score := 1
	for _, r := range rows[header:min(len(rows), header+rowsScored)] {
		score += r.numbers()
	}
	if c, err := FindCoordinates(rows[header].cells, opt.X, opt.Y); err == nil {
		// Padding makes spaces look like separators too, but then they cut names and the like apart.
		aligned := slices.ContainsFunc(rows[header+1:], func(r row) bool { return c.in(r.cells) })
		if aligned || header+1 == len(rows) {
			score += namesCoordinates
		}
	} else if rows[header].numbers() == 0 && geometryIn(rows[header].cells, rows[header+1:]) >= 0 {
		score += namesCoordinates / 2
	}
	return score
}

// hasRowNames recognises R's write.table, whose header has no cell above the rows' names.
func hasRowNames(header []string, rows []row) bool {
	seen := false
	for _, r := range rows {
		if r.filled() == 0 {
			continue
		}
		seen = true
		if len(r.cells) != len(header)+1 || r.cells[len(header)] == "" {
			return false
		}
	}
	return seen
}
