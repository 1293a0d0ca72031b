package summary

// An Accuracy is the root mean squared error of a quantity's mean map at one pixel, from held-out data.
type Accuracy struct {
	MapRMSPE   Number `json:"map_rmspe"`   // over all mapped pixels, each by its distance from the LiDAR
	FlownRMSPE Number `json:"flown_rmspe"` // over those with LiDAR
}

// Extrapolation says how much of the mapped area is unlike all that the model learned from.
type Extrapolation struct {
	File     string  `json:"file"` // the map, relative to the output folder
	Share    float64 `json:"share"`
	Hectares float64 `json:"area_ha"`
}
