package main

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"sfmap/internal/formats/las"
	"sfmap/internal/host"
)

//go:embed laz_peer.js
var peerScript string

const (
	rounds      = 6
	roundLength = 250 * time.Millisecond
)

// laz times the LAZ decoder on one core against laz-perf, on the same files in the same run.
//
// Both decode from memory, and must give the same records. They take turns, and each is credited with its best
// round by CPU time, which leaves out the peer's warm-up. The peer is WebAssembly, and decodes every field.
// sfmap is timed twice: for every field, and for the layers that waveforms need.
func (b *bench) laz(context.Context) error {
	library, err := filepath.Abs(b.lazPerf)
	if _, missing := os.Stat(library); err != nil || missing != nil {
		return fmt.Errorf("%s: laz-perf is not there. Run npm install laz-perf outside the project, and name its folder",
			b.lazPerf)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	fmt.Println("Million points a second of CPU time, and the ratio to laz-perf")
	fmt.Printf("%-28s %6s %8s %9s %14s %14s\n", "file", "format", "points", "laz-perf", "every field", "waveforms")
	for _, path := range b.files {
		if err := compare(library, path); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}

func compare(library, path string) error {
	content, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	hash := sha256.New()
	points, err := decode(content, true, func(records []byte) { hash.Write(records) })
	if err != nil {
		return err
	}

	node := exec.Command("node", "-e", peerScript, library, path)
	node.Stderr = os.Stderr
	ask, errIn := node.StdinPipe()
	out, errOut := node.StdoutPipe()
	if err := errors.Join(errIn, errOut, node.Start()); err != nil {
		return err
	}
	defer func() { _, _ = ask.Close(), node.Wait() }()
	answers := bufio.NewReader(out)
	var peerHash string
	if _, err := fmt.Fscanln(answers, &peerHash); err != nil || peerHash != fmt.Sprintf("%x", hash.Sum(nil)) {
		return errors.Join(errors.New("laz-perf does not give the same records"), err)
	}

	var peer, whole, needed float64
	for range rounds {
		var rate float64
		_, errAsking := fmt.Fprintln(ask)
		_, errAnswer := fmt.Fscanln(answers, &rate)
		if err := errors.Join(errAsking, errAnswer); err != nil {
			return err
		}
		peer, whole, needed = max(peer, rate), max(whole, speed(content, true)), max(needed, speed(content, false))
	}
	const formatAt, formatBits = 104, 0x3F
	fmt.Printf("%-28.28s %6d %8d %9.2f %7.2f %5.2f× %7.2f %5.2f×\n", filepath.Base(path), content[formatAt]&formatBits,
		points, peer/1e6, whole/1e6, whole/peer, needed/1e6, needed/peer)
	return nil
}

// decode opens a file and decodes either every field of its points, or their returns as waveforms need them.
func decode(content []byte, everyField bool, visit func([]byte)) (points int64, err error) {
	source := bytes.NewReader(content)
	f, err := las.Open(source, source.Size())
	if err != nil {
		return 0, err
	}
	if !f.Compressed() {
		return 0, errors.New("it is not compressed")
	}
	chunks, _, err := f.Chunks(source)
	use := func(run []byte) error {
		visit(run)
		return nil
	}
	if everyField && err == nil {
		err = f.Records(source, chunks, use)
	}
	reader := f.NewReader(nil)
	for _, c := range chunks {
		if points += c.Points; !everyField && err == nil {
			err = reader.Read(source, c, use)
		}
	}
	return points, err
}

// speed returns the points per second of CPU time in one round.
func speed(content []byte, everyField bool) float64 {
	var points int64
	start := cpuTime()
	for cpuTime()-start < roundLength {
		n, err := decode(content, everyField, func([]byte) {})
		if err != nil {
			log.Fatal(err)
		}
		points += n
	}
	return float64(points) / (cpuTime() - start).Seconds()
}

func cpuTime() time.Duration {
	return time.Duration(host.ProcessorSeconds() * float64(time.Second))
}
