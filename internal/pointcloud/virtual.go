package pointcloud

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// isVirtual reports whether a file is named as a virtual point cloud: the list of tiles, as STAC items, that QGIS,
// PDAL and lasR write. A .vpz is one in a zip file.
func isVirtual(path string) bool {
	return host.Extension(path) == ".vpc" || host.Extension(path) == ".vpz"
}

// listedTiles returns the files of a virtual point cloud.
func listedTiles(path string) ([]string, error) {
	if err := vfs.Check(path); err != nil {
		return nil, err
	}
	name := path
	if host.Extension(path) == ".vpz" {
		root := "/vsizip/{" + vfs.Name(path) + "}"
		members := gdal.List(root)
		if i := slices.IndexFunc(members, isVirtual); i >= 0 {
			name = root + "/" + members[i]
		}
	}
	file, err := vfs.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	content, err := io.ReadAll(file)
	if err != nil {
		return nil, message.Inputf("%s: %w. Copy or download it again", path, err)
	}
	tiles, err := parseVirtual(host.DecodeText(content))
	if err != nil {
		return nil, message.Inputf("%s: cannot be read as a virtual point cloud: %w. Build it again, or name the tiles",
			path, err)
	}
	for i, link := range tiles {
		tiles[i] = resolveLink(path, link)
		if host.IsRemote(tiles[i]) {
			continue
		}
		if err := vfs.Check(tiles[i]); err != nil {
			return nil, message.Inputf("%s: lists a tile that has moved, or cannot be read: %w", path, err)
		}
	}
	return tiles, nil
}

// parseVirtual returns the link to each item's points. An item may also link to a thinned overview.
func parseVirtual(text string) (links []string, err error) {
	var collection struct {
		Features []struct {
			Assets map[string]struct {
				Href  string
				Roles []string
			}
		}
	}
	if err := json.Unmarshal([]byte(text), &collection); err != nil {
		return nil, err
	}
	for i, item := range collection.Features {
		link := item.Assets["data"].Href
		for _, key := range slices.Sorted(maps.Keys(item.Assets)) {
			asset := item.Assets[key]
			isData := slices.Contains(asset.Roles, "data") || asset.Roles == nil && key != "overview"
			if link == "" && isData && namedAsLAS(asset.Href) {
				link = asset.Href
			}
		}
		if link == "" {
			return nil, fmt.Errorf("its item %d names no file of points", i+1)
		}
		links = append(links, link)
	}
	if links == nil {
		return nil, errors.New("it lists no tile")
	}
	return links, nil
}

// resolveLink returns the path or address that a link in a virtual point cloud stands for.
func resolveLink(list, link string) string {
	if host.IsRemote(link) {
		return link
	}
	link = strings.ReplaceAll(link, `\`, "/") // as lists from Windows have it
	if base, err := url.Parse(list); err == nil && host.IsAddress(list) {
		return base.ResolveReference(&url.URL{Path: link}).String()
	}
	if address, err := url.Parse(link); err == nil && address.Scheme == "file" {
		link = address.Path
		if filepath.VolumeName(strings.TrimPrefix(link, "/")) != "" {
			link = strings.TrimPrefix(link, "/")
		}
	}
	if filepath.IsAbs(link) {
		return link
	}
	return filepath.Join(filepath.Dir(list), link)
}
