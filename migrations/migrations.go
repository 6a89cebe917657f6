// Package migrations embeds the database schema as numbered steps. A released step is never edited. Each step, up
// or down, ends by writing the version that it leads to as the comment on schema core.
package migrations

import "embed"

// Files holds every step, up and down.
//
//go:embed *.sql
var Files embed.FS
