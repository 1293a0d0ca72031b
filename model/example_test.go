package model_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"sfmap/model"
)

// simulatedForest has two LiDAR bands on cells of 20 m, and biomass on every fifth cell. All follow the stand's height.
func simulatedForest() (lidar, plots *model.Table) {
	rng := rand.New(rand.NewPCG(1, 2))
	lidar = &model.Table{Outcomes: []model.Column{{Name: "top"}, {Name: "cover"}}}
	plots = &model.Table{Outcomes: []model.Column{{Name: "AGB"}}}
	add := func(c *model.Column, v, noise float64) { c.Values = append(c.Values, v+noise*rng.NormFloat64()) }
	for i := range 400 {
		x, y := float64(i%20*20), float64(i/20*20)
		height := 15 + 5*math.Sin(x/60) + 4*math.Cos(y/45)
		lidar.X, lidar.Y = append(lidar.X, x), append(lidar.Y, y)
		add(&lidar.Outcomes[0], height, 1)
		add(&lidar.Outcomes[1], 3*height, 4)
		if i%5 == i/20%5 {
			plots.X, plots.Y = append(plots.X, x), append(plots.Y, y)
			add(&plots.Outcomes[0], 10*height, 8)
		}
	}
	return lidar, plots
}

func Example() {
	lidar, plots := simulatedForest()
	posterior, err := model.Fit(context.Background(), lidar, plots, model.Settings{Factors: 1, CellSize: 20})
	if err != nil {
		log.Fatal(err)
	}
	// The true biomass is 240 at the first place. The second lies far from all LiDAR.
	biomass, err := posterior.Predict("AGB", &model.Table{X: []float64{100, 5000}, Y: []float64{0, 0}})
	if err != nil {
		log.Fatal(err)
	}
	flown, far := biomass[0], biomass[1]
	fmt.Println("converged:", posterior.Converged())
	fmt.Println("the interval holds the truth:", flown.Lower < 240 && 240 < flown.Upper)
	fmt.Println("it is wider without LiDAR:", far.Upper-far.Lower > 2*(flown.Upper-flown.Lower))
	// Output:
	// converged: true
	// the interval holds the truth: true
	// it is wider without LiDAR: true
}

func ExamplePosterior_Parameters() {
	lidar, _ := simulatedForest()
	posterior, err := model.Fit(context.Background(), lidar, nil, model.Settings{Factors: 1, Chains: 1, Iterations: 100})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range posterior.Parameters() {
		fmt.Println(p.Name)
	}
	// Output:
	// beta_z[top,intercept]
	// beta_z[cover,intercept]
	// lambda_z[top,1]
	// lambda_z[cover,1]
	// psi_z[top]
	// psi_z[cover]
	// phi_w[1]
}
