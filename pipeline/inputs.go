package pipeline

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"sfmap/internal/config"
	"sfmap/internal/formats/vfs"
	"sfmap/internal/host"
	"sfmap/internal/survey"
	"sfmap/pipeline/internal/store"
)

// describeInputs describes the files that a fit is made from, as far as they are there.
func describeInputs(cfg *config.Config) []store.Input {
	files, _ := survey.Files(cfg) // a stored fit serves without them
	var inputs []store.Input
	for _, path := range slices.Concat(files.LiDAR, files.Plots, files.Covariates, files.Addresses) {
		known := slices.ContainsFunc(inputs, func(in store.Input) bool { return in.Path == path })
		if known || strings.HasSuffix(path, ".aux.xml") || strings.HasSuffix(path, ".ovr") { // a GIS adds these by looking
			continue
		}
		if in, err := describeInput(path); err == nil {
			inputs = append(inputs, in)
		}
	}
	return inputs
}

// describeInput tells a file from its other versions. That serves only to warn: what is reused is decided by the
// values read. So a large file, of which little may be read, is known by its date, and a remote one by what its server
// says of it.
func describeInput(path string) (store.Input, error) {
	const large = 256 << 20
	if host.IsRemote(path) {
		size, stamp, err := vfs.Stamp(path)
		return store.Input{Path: path, Bytes: size, Fingerprint: stamp}, err
	}
	f, err := os.Open(path)
	if err != nil {
		return store.Input{}, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return store.Input{}, err
	}
	in := store.Input{Path: path, Bytes: info.Size(), Fingerprint: fmt.Sprintf("modified:%d", info.ModTime().Unix())}
	if info.Size() <= large {
		var sum uint32
		sum, err = store.SumOf(f)
		in.Fingerprint = fmt.Sprintf("crc32c:%08x", sum)
	}
	return in, err
}

// warnOfChangedInputs reports whether it had to.
func warnOfChangedInputs(p project, fitted []store.Input) bool {
	var changed []string
	// Releases before 0.3.0 kept no record of remote files.
	knowsRemote := slices.ContainsFunc(fitted, func(in store.Input) bool { return host.IsRemote(in.Path) })
	for _, now := range describeInputs(p.cfg) {
		same := func(then store.Input) bool { return then.Bytes == now.Bytes && then.Fingerprint == now.Fingerprint }
		if !slices.ContainsFunc(fitted, same) && (knowsRemote || !host.IsRemote(now.Path)) {
			changed = append(changed, now.Path)
		}
	}
	if len(changed) > 0 {
		p.progress.Warnf("the stored fit was not made from the present %s. It is used as it is; `sfmap run` brings it up to date",
			few(changed))
	}
	return len(changed) > 0
}
