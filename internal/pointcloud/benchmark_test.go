package pointcloud

import (
	"io"
	"os"
	"testing"
	"time"

	"sfmap/internal/host/message"
	"sfmap/internal/testkit/lastest"
)

// scanned returns a forest of n points, ten to the square metre, in scan lines a kilometre long and a metre apart.
func scanned(n int, terrain func(x, y float64) float64) []lastest.Point {
	points := forest(n, 1000, 1000, terrain)
	for i := range points {
		p := &points[i]
		x, y := float64(i%10_000)/10, float64(i/10_000)
		p.X, p.Y, p.Z = west+x, south+y, p.Z-terrain(p.X-west, p.Y-south)+terrain(x, y)
	}
	return points
}

// BenchmarkWaveforms sets the whole command against reading the same cached file, on one core.
func BenchmarkWaveforms(b *testing.B) {
	const n = 10_000_000
	for name, terrain := range map[Heights]func(x, y float64) float64{Given: flat, Ground: slope} {
		b.Run(string(name), func(b *testing.B) {
			path, opt := tile(b, scanned(n, terrain)), Defaults()
			opt.To, opt.Heights = path+".tif", name
			var reading, making time.Duration
			for b.Loop() {
				start := time.Now()
				file, err := os.Open(path)
				must(b, err)
				_, err = io.CopyBuffer(struct{ io.Writer }{io.Discard}, struct{ io.Reader }{file}, make([]byte, 1<<17))
				must(b, err)
				must(b, file.Close())
				reading, start = reading+time.Since(start), time.Now()
				_, err = Waveforms(b.Context(), []string{path}, opt, message.Discard)
				must(b, err)
				making += time.Since(start)
			}
			b.ReportMetric(n*float64(b.N)/making.Seconds(), "points/s")
			b.ReportMetric(n*float64(b.N)/reading.Seconds(), "read-points/s")
			b.ReportMetric(making.Seconds()/reading.Seconds(), "times-reading")
		})
	}
}

// BenchmarkSecondCore times the whole command on one simulated LAZ file, with one thread and with two in turn.
// It goes by the clock, so it needs two cores that have nothing else to do.
func BenchmarkSecondCore(b *testing.B) {
	const n = 2_000_000
	for name, version := range map[string]uint16{"format=1": 2, "format=6": 3} {
		b.Run(name, func(b *testing.B) {
			path := save(b, "a.laz", compressed(scanned(n, flat), lastest.Compression{Version: version, ChunkSize: 50_000}))
			opt := Defaults()
			opt.To = path + ".tif"
			var took [2]time.Duration
			for b.Loop() {
				for i := range took {
					opt.Threads = i + 1
					start := time.Now()
					_, err := Waveforms(b.Context(), []string{path}, opt, message.Discard)
					must(b, err)
					took[i] += time.Since(start)
				}
			}
			b.ReportMetric(n*float64(b.N)/took[0].Seconds(), "points/s")
			b.ReportMetric(took[0].Seconds()/took[1].Seconds(), "gain")
		})
	}
}
