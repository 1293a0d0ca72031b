package host

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// ToUTF8 returns text that is not valid UTF-8 read as Windows-1252, and other text as it is.
func ToUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	decoded, _ := charmap.Windows1252.NewDecoder().String(s) // every byte has a reading
	return decoded
}

// DecodeText returns a whole file's text, from UTF-8, UTF-16, UTF-32 or Windows-1252.
func DecodeText(data []byte) string {
	if wide := WideEncoding(data); wide != nil {
		data, _ = wide.NewDecoder().Bytes(data) // what is invalid becomes U+FFFD
	}
	return ToUTF8(strings.TrimPrefix(string(data), "\ufeff"))
}

// WideEncoding recognises UTF-16 and UTF-32 by their mark, or UTF-16 by the zero half of each ASCII letter.
func WideEncoding(head []byte) encoding.Encoding {
	head = head[:min(len(head), 512)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe") || (zeros[1] > len(head)/4 && zeros[0] == 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff") || (zeros[0] > len(head)/4 && zeros[1] == 0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
