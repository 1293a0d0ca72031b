package store

import (
	"encoding/json"
	"os"
	"slices"
)

// TilesDir is the folder of the stored tiles.
const TilesDir = "tiles"

func (f Folder) tilePath(key string) string { return f.Path(TilesDir + "/" + key + ".bin") }

// A TileHead says what a stored tile holds.
type TileHead struct {
	Layers  []string `json:"layers"`
	Sums    []Number `json:"sums"`    // of each layer's values times the hectares, where those add up
	Seconds float64  `json:"seconds"` // the tile's share of the wall clock
}

// WriteTile stores a map tile's pixels, for each layer.
func (f Folder) WriteTile(key string, head TileHead, pixels [][]float32) error {
	meta, err := json.Marshal(head)
	if err != nil {
		return err
	}
	blocks := [][]byte{meta}
	for _, p := range pixels {
		blocks = append(blocks, Bytes(p))
	}
	_, err = WriteBlocks(f.tilePath(key), blocks...)
	return err
}

// A Tile is a stored map tile.
type Tile struct {
	blocks *Blocks
	TileHead
}

// OpenTile checks a stored tile, which must have all the named layers. Where it must be made again, the error is
// one that Lost accepts.
func (f Folder) OpenTile(key string, layers []string) (*Tile, error) {
	blocks, err := OpenBlocks(f.tilePath(key))
	if err != nil {
		return nil, err
	}
	meta, err := ReadBlock[byte](blocks, 0)
	if err != nil {
		return nil, err
	}
	t := &Tile{blocks: blocks}
	if err := json.Unmarshal(meta, &t.TileHead); err != nil {
		return nil, Damaged(f.tilePath(key), err.Error())
	}
	for _, layer := range layers {
		if !slices.Contains(t.Layers, layer) {
			return nil, os.ErrNotExist
		}
	}
	return t, blocks.Verify()
}

// Pixels returns one of the layers that the tile was opened for.
func (t *Tile) Pixels(layer string) ([]float32, error) {
	return ReadBlock[float32](t.blocks, 1+slices.Index(t.Layers, layer))
}

// RemoveTiles frees the tiles' space, once the maps are written.
func (f Folder) RemoveTiles() error { return os.RemoveAll(f.Path(TilesDir)) }
