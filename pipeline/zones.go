package pipeline

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"sfmap/internal/formats/table"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
	"sfmap/pipeline/internal/totals"
	"sfmap/raster"
	"sfmap/vector"
)

// classColumn is the name of the column that holds a raster's classes.
const classColumn = "class"

// zoneLayer is the zones that Zonal totals: polygons, groups of them, or the classes of a raster.
type zoneLayer struct {
	path   string
	noun   string
	layer  *vector.Layer // a feature for each zone
	labels []any         // each zone's number, value or class

	// A raster's zones are known only once it has been read.
	isRaster   bool
	classNames map[int]string
}

func readZones(p project, asked Zones) (z *zoneLayer, err error) {
	z = &zoneLayer{path: asked.Polygons, noun: "polygon"}
	if _, named := host.SplitLayer(z.path); asked.Layer+named == "" && raster.IsRaster(z.path) {
		if z.layer, err = vector.ReadPolygons(z.path, ""); err != nil { // a GeoPackage may hold both
			return z, z.openRaster(asked)
		}
	} else if z.layer, err = vector.ReadPolygons(z.path, asked.Layer); err != nil {
		return nil, err
	}
	if asked.By == "" {
		if asked.Versus != "" {
			return nil, message.Inputf("--versus %s needs --by, to name the column that has that value", asked.Versus)
		}
		for i := range z.layer.Features {
			z.labels = append(z.labels, i+1)
		}
		return z, nil
	}
	if err := z.group(p, asked.By); err != nil {
		return nil, err
	}
	if asked.Versus != "" {
		_, err = z.find(asked.Versus)
	}
	return z, err
}

func (z *zoneLayer) openRaster(asked Zones) error {
	f, err := raster.Open(z.path)
	if err != nil {
		return err
	}
	defer f.Close()
	if asked.By != "" && !strings.EqualFold(asked.By, classColumn) {
		return message.Inputf("%s: is a raster, whose only column is %s. Leave out --by", z.path, classColumn)
	}
	if len(f.Bands) > 1 {
		return message.Inputf("%s: has %d bands. Give a raster with one band of classes, or polygons", z.path, len(f.Bands))
	}
	z.noun, z.isRaster, z.classNames = "zone", true, f.ClassNames(0)
	z.layer = &vector.Layer{CRS: f.Grid.CRS}
	return nil
}

// group makes one feature of the polygons that share a value of a column, in the order in which the values first occur.
func (z *zoneLayer) group(p project, column string) error {
	var names []string
	for _, field := range z.layer.Fields {
		names = append(names, field.Name)
	}
	field, err := table.Find(names, column)
	if err != nil {
		return message.Inputf("%s: %s. Correct --by", z.path, strings.TrimRight(err.Error(), "?."))
	}
	groups, index := &vector.Layer{CRS: z.layer.CRS, Fields: z.layer.Fields[field : field+1]}, map[any]int{}
	for _, f := range z.layer.Features {
		value := f.Values[field]
		if text, isText := value.(string); isText {
			if value = strings.TrimSpace(text); value == "" {
				value = nil
			}
		}
		if _, seen := index[value]; !seen {
			index[value], z.labels = len(z.labels), append(z.labels, value)
			groups.Features = append(groups.Features, vector.Feature{Values: []any{value}})
		}
		own := &groups.Features[index[value]]
		own.Polygons = append(own.Polygons, f.Polygons...)
	}
	if _, some := index[nil]; some {
		p.progress.Noticef("%s: the polygons whose %s is empty are totalled as one group", z.path, names[field])
	}
	z.noun, z.layer = "group", groups
	return nil
}

// find returns the zone that has a value, or the class that has a name.
func (z *zoneLayer) find(value string) (int, error) {
	var texts []string
	number, notNumber := strconv.ParseFloat(value, 64)
	for i, label := range z.labels {
		switch v := label.(type) {
		case nil:
			label = ""
		case float64:
			if notNumber == nil && v == number {
				return i, nil
			}
		case int64:
			if notNumber == nil && float64(v) == number || strings.EqualFold(z.classNames[int(v)], value) {
				return i, nil
			}
		}
		texts = append(texts, fmt.Sprint(label))
	}
	if i := slices.Index(texts, value); i >= 0 {
		return i, nil
	}
	if i := slices.IndexFunc(texts, func(text string) bool { return strings.EqualFold(text, value) }); i >= 0 {
		return i, nil
	}
	return 0, message.Inputf("%s: no %s has the value %q. Give --versus one of %s", z.path, z.noun, value, table.List(texts))
}

// average returns the result of each zone.
func (z *zoneLayer) average(ctx context.Context, p project, fit *storedFit, zonal *totals.Zonal) ([]totals.Zone, error) {
	if z.layer.CRS == "" {
		p.progress.Noticef("%s: states no CRS, and is taken to be in the study's, %s", z.path, fit.frame.LiDARCRS.Name())
	}
	if !z.isRaster {
		shapes, err := vector.Shapes(z.layer, z.path, fit.frame.LiDARCRS, fit.frame.CRS, zonal.Area.Grid.Bounds())
		if err != nil {
			return nil, err
		}
		return zonal.Shapes(ctx, shapes)
	}
	codes, results, err := zonal.Classes(ctx, z.path)
	if err != nil {
		return nil, err
	}
	if len(codes) == 0 {
		return nil, message.Inputf("%s: has no class on the mapped area. Check its CRS, and extent and mask under [map]", z.path)
	}
	z.layer = &vector.Layer{Fields: []vector.Field{{Name: classColumn, Kind: vector.Integer}}}
	if len(z.classNames) > 0 {
		z.layer.Fields = append(z.layer.Fields, vector.Field{Name: "class_name"})
	}
	for _, code := range codes {
		values := []any{int64(code), z.classNames[code]}[:len(z.layer.Fields)]
		z.labels, z.layer.Features = append(z.labels, values[0]), append(z.layer.Features, vector.Feature{Values: values})
	}
	return results, nil
}

func (z *zoneLayer) warnOfGaps(p project, zones []totals.Zone) {
	which := func(test func(totals.Zone) bool) string {
		var found []any
		for i, zone := range zones {
			if test(zone) {
				found = append(found, z.labels[i])
			}
		}
		if found == nil {
			return ""
		}
		labels := message.Few(len(found), func(i int) string { return fmt.Sprint(found[i]) })
		if z.noun == "polygon" {
			labels = "number " + labels
		}
		return fmt.Sprintf("%d of %s (%s)", len(found), message.Count(len(zones), z.noun), labels)
	}
	if empty := which(func(zone totals.Zone) bool { return zone.Hectares == 0 }); empty != "" {
		p.progress.Warnf("%s: there is no mapped pixel in %s, so the values are empty. Such a %s lies off the map, "+
			"is masked, or has no area; check its CRS, and extent and mask under [map]", z.path, empty, z.noun)
	}
	if clipped := which(func(zone totals.Zone) bool { return zone.Clipped && zone.Hectares > 0 }); clipped != "" {
		p.progress.Noticef("%s: the map's extent cuts %s, and only the part inside it counts", z.path, clipped)
	}
	if partial := which(func(zone totals.Zone) bool { return zone.Unmapped > 0 }); partial != "" {
		p.progress.Warnf("%s: some pixels of %s are under cloud or lack a covariate, "+
			"and count in neither the area nor the totals",
			z.path, partial)
	}
}
