package simulate

import "math"

// A noise is a random surface that can be evaluated anywhere without being stored, so that a forest
// of any size takes the same memory. Its value is the seed of a hash.
type noise uint64

// at returns the independent noise that belongs to a pair of integers (SplitMix64's finaliser).
func (n noise) at(i, j int64) noise {
	h := uint64(n) + uint64(i)*0x9e3779b97f4a7c15 + uint64(j)*0xd1b54a32d192ed03
	h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
	h = (h ^ h>>27) * 0x94d049bb133111eb
	return noise(h ^ h>>31)
}

func (n noise) layer(k int64) noise { return n.at(k, -1) }

func (n noise) uniform() float64 { return float64(n>>11) / (1 << 53) }

// normal is close to N(0, 1): the standardised sum of four uniforms.
func (n noise) normal() float64 {
	sum := n&0xffff + n>>16&0xffff + n>>32&0xffff + n>>48
	return (float64(sum)/0xffff - 2) * math.Sqrt(3)
}

// surface sums smooth octaves from the longest wavelength in metres down, each 2.5 times finer and
// turned against the one before. Its variance is about one.
func (n noise) surface(x, y, wavelength float64, octaves int64) float64 {
	const meanSquare = 0.552 // of lattice values after smoothstep interpolation: (26/35)²
	x, y = x/wavelength, y/wavelength
	sum := 0.0
	for k := range octaves {
		x, y = 0.8*x+0.6*y+0.37, 0.8*y-0.6*x+0.71
		i, j := math.Floor(x), math.Floor(y)
		u, v := smoothstep(x-i), smoothstep(y-j)
		lattice := n.layer(k)
		corner := func(di, dj int64) float64 { return lattice.at(int64(i)+di, int64(j)+dj).normal() }
		sum += (1-v)*((1-u)*corner(0, 0)+u*corner(1, 0)) + v*((1-u)*corner(0, 1)+u*corner(1, 1))
		x, y = 2.5*x, 2.5*y
	}
	return sum / math.Sqrt(meanSquare*float64(octaves))
}

// patch returns a noise that is constant over each cell of a random Voronoi mosaic of the given grain.
func (n noise) patch(x, y, grain float64) noise {
	x, y = x/grain, y/grain
	column, row := int64(math.Floor(x)), int64(math.Floor(y))
	nearest, least := n, math.Inf(1)
	for i := column - 1; i <= column+1; i++ {
		for j := row - 1; j <= row+1; j++ {
			cell := n.at(i, j)
			dx, dy := float64(i)+cell.uniform()-x, float64(j)+(cell<<32).uniform()-y
			if d := dx*dx + dy*dy; d < least {
				nearest, least = cell, d
			}
		}
	}
	return nearest
}

func smoothstep(t float64) float64 { return t * t * (3 - 2*t) }

func logistic(t float64) float64 { return 1 / (1 + math.Exp(-t)) }
