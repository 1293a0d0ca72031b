package store

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"

	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

type envelope struct {
	Format  int             `json:"format"`
	Sum     uint32          `json:"crc32c"` // of Content without its white space
	Content json.RawMessage `json:"content"`
}

// WriteRecord stores content as JSON, with the format's version and a checksum, and without any address's credentials.
func WriteRecord(path string, content any) error {
	compact, err := json.Marshal(content)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	compact = message.RedactJSON(compact)
	return host.WriteFile(path, func(w io.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", " ")
		return e.Encode(envelope{Format, Sum(0, compact), compact})
	})
}

// ReadRecord reads what WriteRecord stored.
func ReadRecord(path string, content any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var e envelope
	if err := json.Unmarshal(data, &e); err != nil {
		return Damaged(path, "it is not JSON")
	}
	if err := checkFormat(path, e.Format); err != nil {
		return err
	}
	var compact bytes.Buffer
	if json.Compact(&compact, e.Content) != nil || Sum(0, compact.Bytes()) != e.Sum {
		return Damaged(path, "its checksum is wrong")
	}
	if err := json.Unmarshal(e.Content, content); err != nil {
		return Damaged(path, err.Error())
	}
	return nil
}
