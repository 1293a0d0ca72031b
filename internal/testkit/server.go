package testkit

import (
	"net/http"
	"net/http/httptest"
)

// Serve serves the folder on loopback until the test ends, and returns its address without a final slash.
// Without ranges the server always sends a file whole, as simple ones do.
func (d Dir) Serve(ranges bool) string {
	files := http.FileServer(http.Dir(d.Path("")))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !ranges {
			r.Header.Del("Range")
		}
		files.ServeHTTP(w, r)
	}))
	d.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server.URL
}
