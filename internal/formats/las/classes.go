package las

// A Kind is what a return's ASPRS class means for the measuring of vegetation.
type Kind uint8

// The kinds. Those from Noise on are no part of a waveform.
const (
	Vegetation Kind = iota // or anything else that the class does not rule out
	Ground                 // classes 2, 8 (model key-point) and 20 (ignored ground)
	Structure              // 6 (building), 17 (bridge deck) and 19 (overhead structure)
	Noise                  // 7 and 18
	Wire                   // 13 to 16, with the towers that carry them
	Overlap                // 12, which was set aside before the other returns were classified
	Temporal               // 22, which is from another time than the rest
	Kinds                  // how many there are
)

var kindOfClass = [256]Kind{
	2: Ground, 8: Ground, 20: Ground, 6: Structure, 17: Structure, 19: Structure, 7: Noise, 18: Noise,
	13: Wire, 14: Wire, 15: Wire, 16: Wire, 12: Overlap, 22: Temporal,
}

// KindOf returns the kind of an ASPRS class. Point formats 6 to 10 have flags in place of classes 8 and 12,
// but converted files keep those classes, so they mean the same in every format.
func KindOf(class int) Kind {
	if class < 0 || class >= len(kindOfClass) {
		return Vegetation
	}
	return kindOfClass[class]
}
