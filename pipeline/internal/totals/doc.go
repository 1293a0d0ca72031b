// Package totals says how much there is in an area, and how sure that is.
package totals
