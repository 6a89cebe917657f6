// Package patch lets the ticks of a contract share one solution.
package patch
