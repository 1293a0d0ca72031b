package message

import (
	"encoding/json"
	"regexp"
	"strings"
)

// hidden stands in the place of a secret.
const hidden = "***"

// secrets match the credentials in a text, after a first group that leads up to them.
var secrets = []*regexp.Regexp{
	// A password that has a slash in it, as its owner may have left unescaped. Digits and a slash are a port.
	regexp.MustCompile(`(://)[^\s/:@"\[]+:\d*[^\s\d/@"][^\s@"]*@(?:[^\s/?@"]*@)*`),
	// A user's name, which may be a token, and any password.
	regexp.MustCompile(`(://)[^\s/?"]+@`),
	// A query, of a URL or of GDAL's /vsicurl?option=value. Providers name their signatures as they like, so all goes.
	// It ends at a space, a quote, the brace round an archive or the bar before a layer, less a sentence's punctuation.
	regexp.MustCompile(`(://[^\s?"]*\?|/vsi\w+\?)[^\s"}|<>]*[^\s"}|<>.,:;)']`),
	// A database's connection string.
	regexp.MustCompile(`(?i)(\b(?:password|pwd)=)(?:'[^']*'|[^\s"]*[^\s".,:;)])`),
}

// Redact hides the credentials of the addresses in a text: https://***@host/a.tif?***. All that sfmap shows or stores
// of an address passes through it.
func Redact(text string) string {
	if !strings.ContainsAny(text, "@?=") {
		return text
	}
	for _, secret := range secrets {
		text = secret.ReplaceAllStringFunc(text, func(match string) string {
			lead := secret.FindStringSubmatch(match)[1]
			if lead == "://" {
				return lead + hidden + "@"
			}
			return lead + hidden
		})
	}
	return text
}

// IsRedacted reports whether an address has lost its credentials to Redact.
func IsRedacted(address string) bool {
	return strings.Contains(address, "://"+hidden+"@") || strings.Contains(address, "?"+hidden)
}

var jsonString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// RedactJSON is Redact for each string of a JSON document.
func RedactJSON(document []byte) []byte {
	return jsonString.ReplaceAllFunc(document, func(quoted []byte) []byte {
		var text string
		if json.Unmarshal(quoted, &text) != nil || Redact(text) == text {
			return quoted
		}
		redacted, _ := json.Marshal(Redact(text)) // a string cannot fail
		return redacted
	})
}
