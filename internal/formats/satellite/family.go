package satellite

// Names are the indices of the tasseled cap, in the order of a Composite's planes.
var Names = []string{"brightness", "greenness", "wetness"}

const (
	indexCount = 3
	bandCount  = 6 // blue, green, red, near infrared, and the two shortwave infrared bands
)

// A family is the scenes that share the tasseled cap's weights, so that their indices can be compared.
type family struct {
	name    string
	weights [indexCount][bandCount]float64
}

var (
	// Baig et al. (2014), derived at the top of the atmosphere.
	landsatOLI = &family{"Landsat OLI", [indexCount][bandCount]float64{
		{0.3029, 0.2786, 0.4733, 0.5599, 0.5080, 0.1872},
		{-0.2941, -0.2430, -0.5424, 0.7276, 0.0713, -0.1608},
		{0.1511, 0.1973, 0.3283, 0.3407, -0.7117, -0.4559},
	}}
	// Huang et al. (2002).
	landsatETM = &family{"Landsat ETM+", [indexCount][bandCount]float64{
		{0.3561, 0.3972, 0.3904, 0.6966, 0.2286, 0.1596},
		{-0.3344, -0.3544, -0.4556, 0.6966, -0.0242, -0.2630},
		{0.2626, 0.2141, 0.0926, 0.0656, -0.7629, -0.5388},
	}}
	// Crist (1985).
	landsatTM = &family{"Landsat TM", [indexCount][bandCount]float64{
		{0.2043, 0.4158, 0.5524, 0.5741, 0.3124, 0.2303},
		{-0.1603, -0.2819, -0.4934, 0.7940, -0.0002, -0.1446},
		{0.0315, 0.2021, 0.3102, 0.1594, -0.6806, -0.6109},
	}}
	// Shi and Xu (2019), derived at the top of the atmosphere.
	sentinel2 = &family{"Sentinel-2", [indexCount][bandCount]float64{
		{0.3510, 0.3813, 0.3437, 0.7196, 0.2396, 0.1949},
		{-0.3599, -0.3533, -0.4734, 0.6633, 0.0087, -0.2856},
		{0.2578, 0.2305, 0.0883, 0.1071, -0.7611, -0.5308},
	}}
	// Zhai et al. (2022), derived for OLI at the surface. HLS adjusts Sentinel-2's bands to OLI's.
	hls = &family{"HLS", [indexCount][bandCount]float64{
		{0.3690, 0.4271, 0.4689, 0.5073, 0.3824, 0.2406},
		{-0.2870, -0.2685, -0.4087, 0.8145, 0.0637, -0.1052},
		{0.0382, 0.2137, 0.3536, 0.2270, -0.6108, -0.6351},
	}}
)
