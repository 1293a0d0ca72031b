package blend

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"sfmap/internal/engine/plotgp"
	"sfmap/internal/engine/predict"
)

// arrays returns pointers to the slices that are too large for JSON, in the order in which they are stored.
func (m *Model) arrays() (all []any) {
	for _, q := range m.quantities {
		if s := q.Step1; s != nil {
			all = slices.Concat(all, s.Process.Arrays(), s.Forest.Arrays(), s.Values.Arrays(), []any{&q.Evidence.Plots})
		}
		if s := q.Step2; s != nil {
			if all = append(all, s.Values.Arrays()...); s.Trend != nil {
				all = append(all, &s.Trend.Coefficients)
			}
		}
	}
	for _, f := range m.Forests {
		all = append(all, f.Forest.Arrays()...)
	}
	return all
}

// Encode returns the model as blocks of bytes: its JSON, and then each array as little-endian numbers.
func (m *Model) Encode() ([][]byte, error) {
	head, err := json.Marshal(m)
	blocks := [][]byte{head}
	for _, array := range m.arrays() {
		block, _, problem := convert(array, nil)
		blocks, err = append(blocks, block), errors.Join(err, problem)
	}
	return blocks, err
}

// Describe reads a model's first block alone. That gives its Evidence without the plots' predictions,
// but the model cannot predict.
func Describe(head []byte) (*Model, error) {
	m := new(Model)
	if err := json.Unmarshal(head, m); err != nil {
		return nil, err
	}
	incomplete := slices.ContainsFunc(m.Forests, func(f *siteForest) bool { return f == nil || f.Forest == nil })
	for _, q := range m.quantities {
		one, two := q.Step1, q.Step2
		incomplete = incomplete || two != nil && two.Values == nil ||
			one != nil && (one.Process == nil || one.Forest == nil || one.Values == nil)
	}
	if incomplete {
		return nil, errNotWhole
	}
	return m, nil
}

// Decode reads what Encode wrote, one of so many blocks at a time.
func Decode(count int, block func(int) ([]byte, error)) (*Model, error) {
	head, err := block(0)
	if err != nil {
		return nil, err
	}
	m, err := Describe(head)
	if err != nil {
		return nil, err
	}
	arrays := m.arrays()
	if count != 1+len(arrays) {
		return nil, errNotWhole
	}
	for i, array := range arrays {
		data, err := block(1 + i)
		if err != nil {
			return nil, err
		}
		if _, used, err := convert(array, append([]byte{}, data...)); err != nil || used != len(data) {
			return nil, errNotWhole
		}
	}
	return m, nil
}

// convert fills the slice that array points to from data, or if data is nil returns the slice's bytes.
func convert(array any, data []byte) (encoded []byte, used int, err error) {
	switch a := array.(type) {
	case *[]uint8:
		return convertSlice(a, data)
	case *[]uint16:
		return convertSlice(a, data)
	case *[]uint64:
		return convertSlice(a, data)
	case *[]float32:
		return convertSlice(a, data)
	case *[]float64:
		return convertSlice(a, data)
	default:
		return nil, 0, fmt.Errorf("blend: a %T cannot be stored", array)
	}
}

func convertSlice[T any](array *[]T, data []byte) (encoded []byte, used int, err error) {
	if data == nil {
		encoded, err = binary.Append(nil, binary.LittleEndian, *array)
		return encoded, 0, err
	}
	var one T
	*array = make([]T, len(data)/binary.Size(one))
	used, err = binary.Decode(data, binary.LittleEndian, *array)
	return nil, used, err
}

var errNotWhole = errors.New("the blend is not whole, or belongs to another fit")

// check reports whether the model's parts fit each other and the fit, so that predicting cannot go out of bounds.
func (m *Model) check(fit *predict.Fit) error {
	c := m.Components
	if fit.Stage1 == nil || len(m.Bands) > len(fit.Stage1.Outcomes) ||
		len(m.Variables) > 0 && (fit.Stage2 == nil || len(m.Variables) != len(fit.Stage2.Outcomes)) ||
		m.Loadings != nil && fit.Stage2 == nil || c != nil && (c.Bands != fit.Stage1.Modelled || len(c.Weights) == 0) {
		return errNotWhole
	}
	var problems []error
	checked := map[int]bool{} // forests
	for _, q := range m.quantities {
		if s := q.Step1; s != nil {
			if c == nil || len(s.Mix) != 1 || s.Forest.Features() != c.forestFeatures()+len(s.Covariates)+s.Compass.Directions {
				return errNotWhole
			}
			problems = append(problems, s.Process.Check(c.count()+c.nearbyCount()+len(s.Covariates)),
				s.Values.Check(), s.Forest.Check(len(s.Values.Bins)))
		}
		if s := q.Step2; s != nil {
			if s.Forest < 0 || s.Forest >= len(m.Forests) || len(s.Mix) == 0 || len(s.Copula.Shares) != len(s.Copula.Decays) ||
				q.Step1 != nil && (s.Trend == nil || len(s.Trend.Coefficients) != (2+len(s.Trend.Covariates))*plotgp.Draws) {
				return errNotWhole
			}
			if problems = append(problems, s.Values.Check()); !checked[s.Forest] {
				problems, checked[s.Forest] = append(problems, m.Forests[s.Forest].check(len(s.Values.Bins))), true
			}
		}
	}
	return errors.Join(problems...)
}

func (f *siteForest) check(rows int) error {
	if len(f.Surrounded) != len(f.Covariates) {
		return errNotWhole
	}
	features := 0
	for _, width := range f.widths() {
		features += width
	}
	if features != f.Forest.Features() {
		return errNotWhole
	}
	return f.Forest.Check(rows)
}
