// Package satellite computes the tasseled cap of Landsat, Sentinel-2 and HLS scenes as their providers deliver them,
// window by window. The tasseled cap is three weighted sums of six bands' reflectances: brightness, greenness and
// wetness.
//
// [Open] returns a [Composite] of one or more scenes, in three steps:
//
//  1. Each mission recognises its scenes in a folder or an archive, and describes each as a product: its files,
//     how their counts become reflectance, and how its quality band marks cloud.
//  2. A scene reads a product's files, whatever the mission.
//  3. The composite takes each pixel's median over the passes that show its ground.
//
// Another satellite needs a file like hls.go, an entry in missions, and its weights in family.go.
package satellite
