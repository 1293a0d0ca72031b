package satellite

import (
	"math"
	"slices"

	"sfmap/internal/host/message"
	"sfmap/raster"
)

// From processing baseline 04.00, ESA adds 1000 to every count, so that a reflectance just below zero can be stored.
// The baseline came in on this day, and older scenes have since been processed again with it.
const (
	firstOffsetBaseline = 4
	firstOffsetDate     = "2022-01-25"
	// ownProcessing is the baseline that Sen2Cor writes when a user runs it, which says nothing of the offset.
	ownProcessing = 99.99
)

// An answer is what one source of evidence says to the question whether a scene's counts hold the offset.
type answer int

const (
	unknown answer = iota
	no
	yes
)

// settleOffset decides whether the counts hold ESA's offset, and if so sets the product's bias to take it out.
// A wrong decision moves every reflectance by 0.1, which is more than that of a forest in red light.
func (m *sentinel2Metadata) settleOffset(s *scene, log *message.Log) error {
	holdsOffset, certain := m.statedOffset(s)
	if !certain || holdsOffset == yes && !isJPEG2000(s.product.bands[0]) { // which is slow to decode
		dark, err := surveyDarkness(s)
		if err != nil {
			return err
		}
		holdsOffset = dark.weigh(holdsOffset, certain, s.product.path, log)
	}
	if holdsOffset == yes {
		for i, offset := range m.offsets {
			s.product.bias[i] = offset / m.quantification
		}
	}
	return nil
}

// statedOffset returns what the metadata say, and whether they can be relied on.
func (m *sentinel2Metadata) statedOffset(s *scene) (holdsOffset answer, certain bool) {
	blue := s.bands[0]
	original := isJPEG2000(blue.path) // Earth Search offers ESA's own files too, under the same STAC item
	untouched := original || m.asESAMadeIt && !m.olderEarthSearch
	switch {
	case m.offsetRemoved && !original, !m.listsOffsets && m.baseline > 0 && m.baseline < firstOffsetBaseline:
		return no, true
	case m.baseline == ownProcessing && !m.listsOffsets && m.hasProductXML:
		return no, m.date < firstOffsetDate // an old Sen2Cor passes a newer scene's offset on without listing it
	case m.baseline == ownProcessing && !m.listsOffsets:
		return unknown, false
	case blue.holdsReflectance: // whoever scaled the counts may have forgotten the offset
		return unknown, false
	case m.listsOffsets || m.baseline >= firstOffsetBaseline:
		return yes, untouched
	case blue.packing.Offset < 0:
		return yes, !m.olderEarthSearch
	case untouched && m.date > firstOffsetDate:
		return yes, true
	case m.olderEarthSearch:
		return no, m.firstVersion && m.date < firstOffsetDate
	default:
		return unknown, false
	}
}

// darkness counts a sample of a scene's clear pixels by the lowest count among their six bands.
type darkness struct {
	pixels int
	// impossible counts the pixels whose reflectance would be below −0.02 if the counts held the offset.
	impossible int
	// dark counts the vegetation and water, which reflect well under 0.08 in their darkest band.
	dark       int
	vegetation int
}

// surveyDarkness samples a scene until it has met enough vegetation, which tells most, or else many pixels.
func surveyDarkness(s *scene) (d darkness, err error) {
	const enoughVegetation, enoughPixels = 1 << 13, 1 << 18
	for _, w := range scattered(s.grid) {
		if err := d.add(s, w); err != nil || d.vegetation >= enoughVegetation || d.pixels >= enoughPixels {
			return d, err
		}
	}
	return d, nil
}

func (d *darkness) add(s *scene, w raster.Window) error {
	const vegetation, water, impossibleCount = 4, 6, 800
	sky, classes := make([]Sky, raster.Cells(w)), make([]float32, raster.Cells(w))
	err := s.quality.each(w, func(cell int, class float32) {
		sky[cell], classes[cell] = max(sky[cell], s.skyOf(class)), class
	})
	if err != nil || !slices.Contains(sky, Clear) {
		return err
	}
	lowest := slices.Repeat([]float64{math.Inf(1)}, len(sky))
	for _, b := range s.bands {
		counts, err := b.readCounts(w, s.product, sky)
		if err != nil {
			return err
		}
		for i, count := range counts {
			lowest[i] = min(lowest[i], count)
		}
	}
	for i, count := range lowest {
		if sky[i] != Clear {
			continue
		}
		d.pixels++
		if count < impossibleCount {
			d.impossible++
		}
		switch classes[i] {
		case vegetation:
			d.dark, d.vegetation = d.dark+1, d.vegetation+1
		case water:
			d.dark++
		}
	}
	return nil
}

// answer returns what the pixels alone say. Bare ground is bright enough to fit either answer.
func (d darkness) answer() answer {
	switch {
	case 200*d.impossible > d.pixels:
		return no
	case d.dark >= 100 && 20*d.dark > d.pixels:
		return yes
	default:
		return unknown
	}
}

// weigh decides between the metadata and the pixels, and tells the user where the decision is not plain.
func (d darkness) weigh(stated answer, certain bool, path string, log *message.Log) answer {
	switch seen := d.answer(); {
	case certain && 4*d.impossible > d.pixels:
		log.Warnf("%s: its metadata say that the counts hold an offset of 1000, which was taken out, but that leaves "+
			"many reflectances below zero. If the files were harmonised already, use the original ones", path)
	case certain || seen == stated && seen != unknown:
	case seen == no:
		if stated == yes {
			log.Noticef("%s: the pixels show that the offset of 1000 has been taken out already", path)
		}
		return no
	case seen == yes:
		log.Warnf("%s: no vegetation or water in it is dark, so its counts were taken to hold the offset of 1000. "+
			"To be sure, put the scene's MTD_MSIL2A.xml or STAC item beside its bands", path)
		return yes
	case stated == unknown && d.pixels > 0:
		log.Warnf("%s: nothing tells whether its counts hold the offset of 1000, so they were taken not to. "+
			"Put the scene's MTD_MSIL2A.xml or STAC item beside its bands", path)
	}
	return stated
}
