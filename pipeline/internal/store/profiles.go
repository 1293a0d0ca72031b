package store

import "sfmap/internal/engine/blend"

// Profiles returns the sites' profiles that are stored with the fit's blend, or nil if it has no blend.
func (fit *Fit) Profiles() (blend.Profiles, error) {
	if fit.Blend == nil {
		return nil, nil //nolint:nilnil // A fit without a blend is no fault.
	}
	file, err := fit.folder.openBlocks(fit.Blend.profilesFile(fit.Manifest), fit.Blend.ProfilesSum)
	return profiles{file}, err
}
