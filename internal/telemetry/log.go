package telemetry

import (
	"fmt"
	"io"
	"log/slog"
	"regexp"
)

// NewLogger returns a logger that writes text, or one JSON object a line, with secrets masked.
func NewLogger(w io.Writer, level slog.Level, asJSON bool) *slog.Logger {
	options := &slog.HandlerOptions{Level: level, ReplaceAttr: redactAttr}
	if asJSON {
		return slog.New(slog.NewJSONHandler(w, options))
	}
	return slog.New(slog.NewTextHandler(w, options))
}

const mask = "***"

var (
	secretKey  = regexp.MustCompile(`(?i)(password|secret|token|authorization)$`)
	userInURL  = regexp.MustCompile(`://\S*@`)
	secretPair = regexp.MustCompile(`(?i)((?:password|secret|token)\s*=\s*|bearer\s+)('(?:\\.|[^'])*'|[^\s&"]+)`)
)

// Redact masks the credentials in any URL, connection string or authorization header within a text. No code logs
// these on purpose; this is for the errors of libraries, which may quote them.
func Redact(text string) string {
	text = userInURL.ReplaceAllStringFunc(text, func(user string) string {
		if user == "://user:password@" { // advice on how to write a URL
			return user
		}
		return "://" + mask + "@"
	})
	return secretPair.ReplaceAllString(text, "${1}"+mask)
}

func redactAttr(_ []string, a slog.Attr) slog.Attr {
	if secretKey.MatchString(a.Key) {
		return slog.String(a.Key, mask)
	}
	switch value := a.Value.Any().(type) {
	case string:
		return slog.String(a.Key, Redact(value))
	case error:
		return slog.String(a.Key, Redact(value.Error()))
	case fmt.Stringer:
		if a.Value.Kind() == slog.KindAny {
			return slog.String(a.Key, Redact(value.String()))
		}
	}
	return a
}
