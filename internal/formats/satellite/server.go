package satellite

import (
	"slices"
	"strings"

	"sfmap/internal/formats/vfs"
	"sfmap/internal/host/message"
)

// folderAt returns the folder on a server that holds the file at an address, and that file's name. A server lists no
// folder, so it is asked for the files that the providers put beside one of that name. A signature goes with each.
func folderAt(address string) (in *folder, name string, err error) {
	if err := vfs.Check(address); err != nil {
		return nil, "", err
	}
	in = &folder{remote: true}
	start := max(0, strings.Index(address, "://"))
	if i := strings.IndexByte(address[start:], '?'); i >= 0 {
		address, in.query = address[:start+i], address[start+i:]
	}
	slash := strings.LastIndexByte(address, '/')
	in.path, name = address[:slash], address[slash+1:]
	beside := namesBeside(name, in.path[strings.LastIndexByte(in.path, '/')+1:])
	if beside == nil {
		return nil, "", message.Inputf("%s: is no file of a scene. At an address, name the scene's archive, "+
			"the MTL file of Landsat, or one band of Sentinel-2 or HLS", address)
	}
	for _, other := range beside {
		in.ask(other)
	}
	return in, name, nil
}

// ask adds a file to a folder on a server, if the server has it.
func (f *folder) ask(name string) {
	if name != "" && !slices.Contains(f.files, name) && vfs.Check(f.pathOf(name)) == nil {
		f.add(name, false)
	}
}

// namesBeside returns the names that the files of a scene may have, given one of them and the name of their folder.
func namesBeside(name, folderName string) (names []string) {
	extension := name[max(0, strings.LastIndexByte(name, '.')):]
	if isMTL(name) {
		return []string{name} // which names the others
	}
	if n, ok := parseHLSName(name); ok {
		bands := hlsBands[n.kind]
		for _, band := range append(bands[:], "Fmask") {
			names = append(names, n.before+band+n.after)
		}
		return names
	}
	m := sentinel2File.FindStringSubmatch(name)
	if m == nil || landsatFile.MatchString(name) {
		return nil
	}
	for i, band := range sentinel2Bands {
		const bandsOf10m = 4
		if m[3] != "" && i < bandsOf10m {
			band += "_10m"
		} else if m[3] != "" {
			band += "_20m"
		}
		names = append(names, m[1]+band+extension)
	}
	return append(names, "MTD_MSIL2A.xml", folderName+".json")
}
