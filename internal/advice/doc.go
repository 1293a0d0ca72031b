// Package advice guesses at what the user meant: that a number is a code for no value, that a plot's value was
// mistyped, that coordinates are swapped or in another CRS, that a file is of another kind than it was given as.
//
// It reads no file and changes no value. It is handed numbers and names, and returns a finding or the words for one,
// which the reader passes on to the user.
package advice
