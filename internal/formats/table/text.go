package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"sfmap/internal/host"
)

const (
	byteOrderMark = "\ufeff"
	// maxLine bounds the memory that one row can take.
	maxLine = 16 << 20
)

// ToUTF8 returns text that is not valid UTF-8 read as Windows-1252, and other text as it is.
func ToUTF8(s string) string { return host.ToUTF8(s) }

// decode returns r as UTF-8, where it is marked as something else or name says so.
func decode(r io.Reader, name string) (io.Reader, error) {
	buffered := bufio.NewReaderSize(r, 1<<16)
	head, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	enc := host.WideEncoding(head)
	if enc == nil && name != "" && !bytes.HasPrefix(head, []byte(byteOrderMark)) {
		enc, _ = htmlindex.Get(name)
		if enc == nil {
			enc, _ = ianaindex.IANA.Encoding(name)
		}
		if enc == nil {
			return nil, fmt.Errorf(`the encoding %q is unknown; give a name such as "windows-1250"`, name)
		}
	}
	if enc == nil {
		return buffered, nil
	}
	return enc.NewDecoder().Reader(buffered), nil
}

// A lineReader yields lines that end in LF, CRLF or CR, and can go back over the first of them.
type lineReader struct {
	scanner    *bufio.Scanner
	head       []string
	number     int  // of the last line returned, from 1
	unfinished bool // the input has ended in the middle of a line
	guessed    bool // some line was read as Windows-1252
}

// newLineReader reads ahead far enough to tell the table's layout.
func newLineReader(r io.Reader) *lineReader {
	const headLines, headBytes = 2000, 1 << 20
	l := &lineReader{scanner: bufio.NewScanner(r)}
	l.scanner.Buffer(make([]byte, 1<<16), maxLine)
	l.scanner.Split(l.split)
	for size := 0; len(l.head) < headLines && (size < headBytes || len(l.head) < 4); {
		line, ok := l.scan()
		if !ok {
			break
		}
		l.head, size = append(l.head, line), size+len(line)
	}
	return l
}

func (l *lineReader) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		l.unfinished = true
		return len(data), data, nil
	case end < 0 || (data[end] == '\r' && end+1 == len(data) && !atEOF):
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	}
	return end + 1, data[:end], nil
}

func (l *lineReader) scan() (string, bool) {
	if l.scanner.Err() != nil || !l.scanner.Scan() {
		return "", false
	}
	// Files that were joined have a mark in the middle, and old DOS programs end theirs with Ctrl-Z.
	line := strings.TrimSuffix(strings.TrimPrefix(l.scanner.Text(), byteOrderMark), "\x1a")
	if !utf8.ValidString(line) {
		line, l.guessed = ToUTF8(line), true
	}
	return line, true
}

// next returns the next line, or io.EOF.
func (l *lineReader) next() (string, error) {
	if l.number < len(l.head) {
		l.number++
		return l.head[l.number-1], nil
	}
	if l.scanner != nil {
		if line, ok := l.scan(); ok {
			l.number++
			return line, nil
		}
		if err := l.scanner.Err(); errors.Is(err, bufio.ErrTooLong) {
			return "", fmt.Errorf("line %d is longer than the limit of %d MiB. Check that the file is a table",
				l.number+1, maxLine>>20)
		} else if err != nil {
			return "", fmt.Errorf("cannot be read to its end (%w). Copy or export it again", err)
		}
	}
	return "", io.EOF
}

// cutShort reports whether the last line returned is the file's last, and has no end.
func (l *lineReader) cutShort() bool { return l.unfinished && l.number >= len(l.head) }
