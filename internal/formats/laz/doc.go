// Package laz decompresses the points of a LAZ file into the records that an uncompressed LAS file would hold.
//
// LAZ (Isenburg 2013) predicts each field of a point from the points before it, and stores the error of that
// prediction with an adaptive arithmetic coder. The points come in chunks. Each chunk opens with one
// uncompressed record and fresh statistics, so chunks can be decoded in any order, and at the same time.
//
// A record is cut into items: the core of the point, its time, its colour, and so on. Point formats 0 to 5
// are coded pointwise, with all items in one stream. Formats 6 to 10 are layered: each field has a stream
// of its own, which a reader that does not need the field can skip.
//
// The format has no checksum. But a stream holds exactly the bytes that its decoder consumes, and a decoder
// that has met a wrong byte soon loses step, so damage shows as a stream that ends too early or too late.
package laz
