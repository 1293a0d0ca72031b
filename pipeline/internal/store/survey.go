package store

import (
	"encoding/json"
	"unsafe"

	"sfmap/internal/engine/dataset"
)

// The blocks of a survey's file. One for each block of sites follows them.
const (
	surveyHead       = iota // JSON
	surveyIncomplete        // int32
	surveyX                 // float64; this and the next two are empty if the sites are stage 1's
	surveyY                 // float64
	surveyBlocks            // int64
	surveyProfiles
)

// writeSurvey stores the survey of a fit whose stage 1 has the given sites.
func (f Folder) writeSurvey(name string, s *dataset.Survey, ofStage1 *dataset.Sites) (*File, error) {
	head, err := json.Marshal(s)
	if err != nil {
		return nil, err
	}
	first := [surveyProfiles][]byte{surveyHead: head, surveyIncomplete: Bytes(s.Incomplete)}
	if s.Sites != ofStage1 {
		copy(first[surveyX:], siteBlocks(s.Sites))
	}
	blocks := s.Sites.Blocks
	sum, err := StreamBlocks(f.Path(name), surveyProfiles+len(blocks)-1, func(i int) ([]byte, error) {
		if i < surveyProfiles {
			return first[i], nil
		}
		profiles, err := s.Profiles(dataset.Rows(blocks[i-surveyProfiles], blocks[i-surveyProfiles+1]))
		if err != nil {
			return nil, err
		}
		return pack[uint16](profiles, s.Width()), nil
	})
	return &File{name, sum}, err
}

func (f Folder) openSurvey(stored File, ofStage1 *dataset.Sites) (*dataset.Survey, error) {
	file, err := f.openBlocks(stored.Name, stored.Sum)
	if err != nil {
		return nil, err
	}
	head, err := ReadBlock[byte](file, surveyHead)
	if err != nil {
		return nil, err
	}
	s := new(dataset.Survey)
	if err := json.Unmarshal(head, s); err != nil {
		return nil, Damaged(f.Path(stored.Name), err.Error())
	}
	if s.Incomplete, err = ReadBlock[int32](file, surveyIncomplete); err != nil {
		return nil, err
	}
	if s.Sites, err = readSiteBlocks(file, surveyX); err != nil {
		return nil, err
	}
	if len(s.Sites.X) == 0 {
		s.Sites = ofStage1
	}
	s.Profiles = s.Sites.ByBlocks(s.Width(), func(block int) ([]float32, error) {
		packed, err := ReadBlock[uint16](file, surveyProfiles+block)
		return unpack(packed, s.Width()), err
	})
	return s, nil
}

// pack rounds each column of a matrix to 8 or 16 bits. It gives each column's least value and step as two float32, and then the
// codes row by row. The least value, which for a band is often zero, comes back exactly.
func pack[Code uint8 | uint16](values []float32, width int) []byte {
	most := ^Code(0)
	scales, codes := make([]float32, 2*width), make([]Code, len(values))
	for j := range width {
		least, greatest := values[j], values[j]
		for i := j; i < len(values); i += width {
			if v := values[i]; v < least {
				least = v
			} else if v > greatest {
				greatest = v
			}
		}
		step := (greatest - least) / float32(most)
		scales[2*j], scales[2*j+1] = least, step
		for i := j; step > 0 && i < len(values); i += width {
			codes[i] = Code(min(int32((values[i]-least)/step+0.5), int32(most)))
		}
	}
	return append(Bytes(scales), Bytes(codes)...)
}

// unpack undoes pack. It returns nil if the block is too short.
func unpack[Code uint8 | uint16](packed []Code, width int) []float32 {
	head := 8 * width / int(unsafe.Sizeof(Code(0)))
	if len(packed) < head {
		return nil
	}
	scales, codes := make([]float32, 2*width), packed[head:]
	copy(Bytes(scales), Bytes(packed))
	values := make([]float32, len(codes))
	for first := 0; first+width <= len(codes); first += width {
		for j, code := range codes[first:][:width] {
			values[first+j] = scales[2*j] + float32(float32(code)*scales[2*j+1]) // the conversion forbids a fused add
		}
	}
	return values
}
