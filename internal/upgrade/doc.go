// Package upgrade holds the tests that open what the first release stored with today's code.
// testdata/README.md says how that data was made.
package upgrade
