package features

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"slices"
)

// An element is an XML element with its place in the document, so that the rest can be kept byte for byte.
type element struct {
	xml.StartElement
	start, end int    // of the whole element
	inner      []byte // what lies between its tags
}

// eachElement visits the outermost elements with a local name.
func eachElement(document []byte, name string, visit func(element)) error {
	decoder := xml.NewDecoder(bytes.NewReader(document))
	// All that is looked for is ASCII, so an encoding other than UTF-8 need not be decoded.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	var open element
	depth, innerStart := 0, 0
	for {
		before := int(decoder.InputOffset())
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if t.Name.Local != name {
				continue
			}
			depth++
			if depth == 1 {
				open, innerStart = element{StartElement: t, start: before}, int(decoder.InputOffset())
			}
		case xml.EndElement:
			if t.Name.Local != name || depth == 0 {
				continue
			}
			if depth--; depth == 0 {
				open.end, open.inner = int(decoder.InputOffset()), document[innerStart:before]
				visit(open)
			}
		}
	}
}

// elements returns the outermost elements with a local name.
func elements(document []byte, name string) (found []element, err error) {
	err = eachElement(document, name, func(e element) { found = append(found, e) })
	return found, err
}

// attribute returns the value of the first attribute with a local name, or "".
func (e element) attribute(name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// tag returns the element's name as the document writes it, with its prefix.
func (e element) tag() string {
	if e.Name.Space == "" {
		return e.Name.Local
	}
	return e.Name.Space + ":" + e.Name.Local
}

// text returns the characters within the element, without any tags.
func (e element) text() string {
	decoder := xml.NewDecoder(bytes.NewReader(e.inner))
	var text []byte
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return string(text)
		}
		if characters, ok := token.(xml.CharData); ok {
			text = append(text, characters...)
		}
	}
}

// textOf joins the text of the elements with a local name that lie within e.
func (e element) textOf(name string) (text string) {
	_ = eachElement(e.inner, name, func(part element) { text += part.text() }) // e was parsed already
	return text
}

// splice returns the document with text in place of the bytes from start to end.
func splice(document []byte, start, end int, text string) []byte {
	return slices.Concat(document[:start], []byte(text), document[end:])
}
