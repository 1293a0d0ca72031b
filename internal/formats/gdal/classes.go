package gdal

// #include "api.h"
import "C"

import (
	"image"
	"strings"
	"unsafe"
)

// ClassNames returns the names that the band gives to its values, as categories or in an attribute table.
func (b Band) ClassNames() map[int]string {
	return ask(func() map[int]string {
		names := map[int]string{}
		for value, name := range goStrings(C.GDALGetRasterCategoryNames(b.h)) {
			if name != "" {
				names[value] = name
			}
		}
		if table := C.GDALGetDefaultRAT(b.h); table != nil && len(names) == 0 {
			addNamesOfTable(table, names)
		}
		return names
	})
}

// addNamesOfTable reads an attribute table's column of names, or else its first of text. One that has only
// numbers is a histogram, which says nothing about classes.
func addNamesOfTable(table C.GDALRasterAttributeTableH, names map[int]string) {
	const mostRows = 1 << 16
	text, value := C.GDALRATGetColOfUsage(table, C.GFU_Name), C.GDALRATGetColOfUsage(table, C.GFU_MinMax)
	for column := range C.GDALRATGetColumnCount(table) {
		if text < 0 && C.GDALRATGetTypeOfCol(table, column) == C.GFT_String {
			text = column
		}
		if value < 0 && strings.EqualFold(C.GoString(C.GDALRATGetNameOfCol(table, column)), "value") {
			value = column
		}
	}
	if text < 0 || C.GDALRATGetColOfUsage(table, C.GFU_Min) >= 0 { // rows that are intervals name no single value
		return
	}
	for row := range min(C.GDALRATGetRowCount(table), mostRows) {
		code := row
		if value >= 0 {
			code = C.GDALRATGetValueAsInt(table, row, value)
		}
		if name := C.GoString(C.GDALRATGetValueAsString(table, row, text)); name != "" {
			names[int(code)] = name
		}
	}
}

// Palette returns the red, green and blue of each value in the band's colour table, or nil if it has none.
func (b Band) Palette() [][3]int {
	table := ask(func() C.GDALColorTableH { return C.GDALGetRasterColorTable(b.h) })
	if table == nil {
		return nil
	}
	colours := make([][3]int, C.GDALGetColorEntryCount(table))
	for i := range colours {
		entry := C.GDALGetColorEntry(table, C.int(i))
		colours[i] = [3]int{int(entry.c1), int(entry.c2), int(entry.c3)}
	}
	return colours
}

// SetClassNames names the band's values, from 0 on.
func (b Band) SetClassNames(names []string) error {
	var c arena
	defer c.free()
	return call(func() bool { return C.GDALSetRasterCategoryNames(b.h, c.list(names)) == C.CE_None })
}

// ReadExactly returns a window of the band's stored numbers, with all their digits.
func (b Band) ReadExactly(w image.Rectangle) ([]float64, error) {
	values := make([]float64, w.Dx()*w.Dy())
	width, height := C.int(w.Dx()), C.int(w.Dy())
	return values, call(func() bool {
		return C.GDALRasterIO(b.h, C.GF_Read, C.int(w.Min.X), C.int(w.Min.Y), width, height,
			unsafe.Pointer(&values[0]), width, height, C.GDT_Float64, 0, 0) == C.CE_None
	})
}
