package api

import (
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// CheckListen refuses an address beyond loopback when there are no tokens, unless the operator has said that
// anyone who can reach it may read every book.
func CheckListen(addr string, tokens *Tokens, openToAll bool) error {
	host, _, err := net.SplitHostPort(addr)
	if err != nil {
		return fmt.Errorf("the address %q is not host:port, such as 127.0.0.1:8080", addr)
	}
	if tokens != nil || openToAll || isLoopback(host) {
		return nil
	}
	return fmt.Errorf("refusing to listen on %s with no tokens: anyone who can reach it could read every book. "+
		"Make a token with `tickmark token create` and pass --tokens FILE, or listen on 127.0.0.1, or pass --insecure-no-tokens", addr)
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.Unmap().IsLoopback() || strings.EqualFold(host, "localhost")
}

func hostOf(authority string) string {
	if host, _, err := net.SplitHostPort(authority); err == nil {
		authority = host
	}
	return strings.TrimSuffix(strings.Trim(authority, "[]"), ".")
}

// securityHeaders go on every response. Pages may use only what this origin serves, and no inline script or style.
var securityHeaders = map[string]string{
	"Content-Security-Policy":      "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
	"X-Content-Type-Options":       "nosniff",
	"X-Frame-Options":              "DENY",
	"Referrer-Policy":              "no-referrer",
	"Cross-Origin-Opener-Policy":   "same-origin",
	"Cross-Origin-Resource-Policy": "same-origin",
	"Cache-Control":                "no-store",
}

// guard keeps the pages of other sites out: by their Origin, and by the Host that DNS rebinding would bring.
func (s *server) guard(next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for name, value := range securityHeaders {
			w.Header().Set(name, value)
		}
		switch {
		case !s.acceptsHost(r):
			s.refuse(w, r, problem(http.StatusForbidden, "the Host %q is not this machine; call it as localhost, or start it with --allow-host", r.Host))
		case origins.Check(r) != nil:
			s.refuse(w, r, problem(http.StatusForbidden, "requests from the pages of another site are refused"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func (s *server) acceptsHost(r *http.Request) bool {
	local, known := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if known && !local.IP.IsLoopback() {
		return true
	}
	host := hostOf(r.Host)
	ip, _ := netip.ParseAddr(host) // no address gives the zero one, which is not the unspecified one
	return isLoopback(host) || ip.IsUnspecified() ||
		slices.ContainsFunc(s.AllowedHosts, func(allowed string) bool { return strings.EqualFold(hostOf(allowed), host) })
}
