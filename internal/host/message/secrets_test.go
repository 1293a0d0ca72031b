package message

import "testing"

func TestCredentialsAreHiddenAndTheRestStays(t *testing.T) {
	for text, want := range map[string]string{
		"https://h/a.tif?sv=1&sig=a%2Fb=: cannot be read":        "https://h/a.tif?***: cannot be read",
		"https://ann:p@ss@h:8080/a.tif, ftp://token@h/b.tif":     "https://***@h:8080/a.tif, ftp://***@h/b.tif",
		"https://ann:a/b?c@h/a.tif":                              "https://***@h/a.tif",
		"https://ann:1234@h/a.tif?k=v":                           "https://***@h/a.tif?***",
		"(`/vsicurl/http://h/a.tif?X-Amz-Signature=f' is bad).":  "(`/vsicurl/http://h/a.tif?***' is bad).",
		"/vsizip/{/vsicurl/https://h/a.zip?key=1}/b.tif":         "/vsizip/{/vsicurl/https://h/a.zip?***}/b.tif",
		"https://h/a.gpkg?token|layername=plots":                 "https://h/a.gpkg?***|layername=plots",
		"/vsicurl?header.Authorization=x&url=https%3A%2F%2Fh%2F": "/vsicurl?***",
		"PG:dbname=forest password='a b' user=ann":               "PG:dbname=forest password=*** user=ann",
		"Did you mean https://h:80/a@2x.tif? Or a?b=c.tif":       "",
		"http://[::1]:80/a@2x.tif":                               "",
	} {
		if want == "" {
			want = text
		}
		if got := Redact(text); got != want || Redact(got) != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
	}
	got := string(RedactJSON([]byte(`{"a\"":["https://h/a?b=1\u0026sig=2","\u003c"]}`)))
	if got != `{"a\"":["https://h/a?***","\u003c"]}` {
		t.Errorf("got %s", got)
	}
}
