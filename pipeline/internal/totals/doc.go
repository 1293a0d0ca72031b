// Package totals says how much there is in an area, and how sure that is. Every answer comes from the same maps, drawn
// jointly, so that the errors of neighbouring ground add up as they do in the forest.
package totals
