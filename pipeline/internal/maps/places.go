package maps

import (
	"cmp"
	"context"
	"math"
	"slices"

	"sfmap/internal/engine/dataset"
	"sfmap/internal/engine/predict"
	"sfmap/internal/host/parallel"
)

// A Visit receives the prediction of one layer at one place. The mixture is valid only during the call.
type Visit func(place, layer int, mixture predict.Distribution) error

// partSize is the number of places × layers between looks at the context: a second or so of work.
const partSize = 1 << 16

// inParts predicts at places, in order, on the calling goroutine.
func inParts(
	ctx context.Context, p predict.Model, places dataset.Places, layers []Layer, advance func(int), visit Visit,
) error {
	targets := Targets(layers)
	for first, size := 0, max(partSize/len(layers), 1); first < len(places.X); first += size {
		end := min(first+size, len(places.X))
		part := places.Subset(dataset.Rows(first, end))
		var failure error
		err := p.Each(part, targets, predict.Options{}, func(place, layer int, mixture predict.Distribution) {
			if failure == nil {
				failure = visit(first+place, layer, mixture)
			}
		})
		if err := cmp.Or(err, failure, ctx.Err()); err != nil {
			return err
		}
		advance(end - first)
	}
	return nil
}

// At predicts at the given rows of places, which may lie anywhere, and visits them from several goroutines. A place
// without coordinates is not visited.
func At(
	ctx context.Context, p predict.Model, threads int, places dataset.Places, rows []int, layers []Layer,
	advance func(int), visit Visit,
) error {
	// Places that lie together go together, so that each task reads few blocks of the fields.
	const metres, size = 2000, 2048
	n := len(rows)
	rows = slices.DeleteFunc(slices.Clone(rows), func(i int) bool { return math.IsNaN(places.X[i] + places.Y[i]) })
	advance(n - len(rows))
	slices.SortFunc(rows, func(a, b int) int {
		byRow := cmp.Compare(math.Floor(places.Y[a]/metres), math.Floor(places.Y[b]/metres))
		return cmp.Or(byRow, cmp.Compare(places.X[a], places.X[b]))
	})
	groups := slices.Collect(slices.Chunk(rows, min(size, len(rows)/threads+1)))
	return parallel.Each(ctx, threads, len(groups), func(ctx context.Context, g, _ int) error {
		group := places.Subset(groups[g])
		return inParts(ctx, p, group, layers, advance, func(place, layer int, mixture predict.Distribution) error {
			return visit(groups[g][place], layer, mixture)
		})
	})
}
