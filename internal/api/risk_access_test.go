package api_test

// riskOperations need history, limits or jobs to show anything, so they have a test of their own.
var riskOperations = []string{
	"var", "backtest", "get-var-history", "replay-risk", "margin", "get-risk", "get-risk-settings", "get-eod-risk",
	"list-limits", "list-alerts", "list-jobs", "get-job", "get-job-result",
}
