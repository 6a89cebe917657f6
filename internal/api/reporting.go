package api

// Reporting asks for amounts in one currency.
type Reporting struct {
	ReportingCurrency string `query:"reporting_currency" maxLength:"128" doc:"Convert every amount into this currency. What has no rate stays in its own, which missing_rates names"`
}
