// Package pipeline runs a configuration as the sfmap command does: it reads and checks the inputs, fits the model,
// makes the maps and writes the report. The command is a thin layer over these functions.
//
// Every function takes the path of a TOML configuration, which docs/configuration.md describes, and keeps its results
// in that configuration's output folder. Work that is stored there and still current is reused. When the context is
// cancelled the chains save a checkpoint, and the same call later carries on from it, to the very same results.
package pipeline
