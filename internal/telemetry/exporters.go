package telemetry

import (
	"cmp"
	"log/slog"
	"os"
	"slices"
	"strings"
)

// exporter is a way in which traces or metrics leave the process.
type exporter string

const (
	overHTTP  exporter = "http/protobuf"
	overGRPC  exporter = "grpc"
	toConsole exporter = "console"
)

// exportersFor says how a signal, TRACES or METRICS, is exported. The exporters read the other variables themselves.
// The specification's default is to export to localhost; here nothing is sent unless a variable asks for it.
// These variables are often set for a whole cluster, so a value that is not known is a warning, as the specification asks.
func exportersFor(signal string, log *slog.Logger) (chosen []exporter) {
	setting := func(name string) string {
		return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_"+signal+"_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
	}
	variable := "OTEL_" + signal + "_EXPORTER"
	names := strings.Fields(strings.ReplaceAll(strings.ToLower(os.Getenv(variable)), ",", " "))
	if len(names) == 0 && setting("ENDPOINT") != "" {
		names = []string{"otlp"}
	}
	if strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true") || slices.Contains(names, "none") {
		return nil
	}
	for _, name := range names {
		switch {
		case name == "otlp":
			chosen = append(chosen, protocolOf(setting("PROTOCOL"), log))
		case name == "console" || name == "logging": // its former name
			chosen = append(chosen, toConsole)
		case name != "prometheus" || signal != "METRICS": // /metrics is always served
			log.Warn("passing over an exporter that is not known; write otlp, console or none", "variable", variable, "exporter", name)
		}
	}
	slices.Sort(chosen)
	return slices.Compact(chosen)
}

func protocolOf(setting string, log *slog.Logger) exporter {
	protocol := cmp.Or(exporter(strings.ToLower(strings.TrimSpace(setting))), overHTTP)
	if protocol != overHTTP && protocol != overGRPC {
		log.Warn("OTEL_EXPORTER_OTLP_PROTOCOL is neither http/protobuf nor grpc; using http/protobuf", "protocol", setting)
		return overHTTP
	}
	return protocol
}
