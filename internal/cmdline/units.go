package cmdline

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Duration is a flag's length of time: Go's own forms, such as 250ms or 1h30m, or days, such as 30d.
type Duration time.Duration

// UnmarshalText implements encoding.TextUnmarshaler. The empty text, as of a variable set to nothing, is zero.
func (d *Duration) UnmarshalText(text []byte) error {
	written, scale := string(text), time.Duration(1)
	if written == "" {
		written = "0"
	} else if days, ok := strings.CutSuffix(written, "d"); ok && strings.Trim(days, "0123456789.") == "" {
		written, scale = days+"h", 24
	}
	value, err := time.ParseDuration(written)
	if err != nil || value < 0 || value > math.MaxInt64/scale {
		return fmt.Errorf("%q is not a length of time, such as 500ms, 10s, 2h or 30d", text)
	}
	*d = Duration(value * scale)
	return nil
}

// Bytes is a flag's size: a whole number of bytes, or of a unit such as MiB or GB.
type Bytes int64

var byteUnits = map[string]int64{
	"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (b *Bytes) UnmarshalText(text []byte) error {
	unit := strings.TrimLeft(string(text), "0123456789")
	count, err := strconv.ParseInt(strings.TrimSuffix(string(text), unit), 10, 64)
	scale, known := byteUnits[strings.ToLower(strings.TrimSpace(unit))]
	if err != nil || !known || count > math.MaxInt64/scale {
		return fmt.Errorf("%q is not a size, such as 512MiB or 10GB", text)
	}
	*b = Bytes(count * scale)
	return nil
}
