// Package web has the read-only page.
package web

import (
	"embed"
	"io/fs"
	"net"
	"net/http"
	"net/netip"
)

//go:embed page
var files embed.FS

// Page serves the page's files.
func Page() http.Handler {
	page, _ := fs.Sub(files, "page") // the name is valid
	return http.FileServerFS(page)
}

// Guard keeps a browser from loading anything from elsewhere. On loopback it
// also refuses host names, by which another site could pass itself off as ours.
func Guard(loopback bool, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = r.Host
		}
		if _, err := netip.ParseAddr(host); loopback && err != nil && host != "localhost" {
			http.Error(w, "use localhost, or the address", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		next.ServeHTTP(w, r)
	})
}
