package applicability

import "math"

// classesPerDoubling makes the classes of distance so narrow that an error hardly changes within one.
const classesPerDoubling = 4

// Distances counts places by how far they lie from the LiDAR. The zero value counts none.
type Distances struct {
	Flown   int   `json:"flown"`
	Between []int `json:"between"` // class k starts at 2^(k/4) metres
}

func (d *Distances) count(metres float64) {
	d.add(int(classesPerDoubling*math.Log2(max(metres, 1))), 1)
}

func (d *Distances) add(class, n int) {
	for len(d.Between) <= class {
		d.Between = append(d.Between, 0)
	}
	d.Between[class] += n
}

// Add counts the places of another too.
func (d *Distances) Add(other Distances) {
	d.Flown += other.Flown
	for class, n := range other.Between {
		d.add(class, n)
	}
}

// Total returns the number of places.
func (d Distances) Total() int {
	total := d.Flown
	for _, n := range d.Between {
		total += n
	}
	return total
}

// Mean returns the mean over the places of a quantity that depends on the distance in metres, or NaN without places.
func (d Distances) Mean(flown float64, between func(metres float64) float64) float64 {
	var sum float64
	if d.Flown > 0 {
		sum = float64(d.Flown) * flown
	}
	for class, n := range d.Between {
		if n > 0 {
			sum += float64(n) * between(math.Exp2((float64(class)+0.5)/classesPerDoubling))
		}
	}
	return sum / float64(d.Total())
}
