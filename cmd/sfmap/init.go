package main

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/advice"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

var _ = register(initCommand)

func initCommand() *cli.Command {
	return &cli.Command{
		Name:  "init",
		Usage: "write a commented configuration for your files",
		Flags: []cli.Flag{
			&cli.StringSliceFlag{Name: "lidar",
				Usage: "the LiDAR raster, table or GEDI `FILE`, or a glob in quotes; may be repeated"},
			&cli.StringFlag{Name: "plots", Usage: "the field plots' layer or table `FILE`"},
			&cli.StringFlag{
				Name: "variables", Usage: "the plots' columns to map, as `NAME,NAME`",
				DefaultText: "all that hold measurements",
			},
			&cli.StringSliceFlag{
				Name: "units", Usage: "the variables' units, as `NAME=UNITS,NAME=UNITS`, such as AGB=Mg/ha",
				DefaultText: "asked for on a terminal",
			},
			&cli.StringSliceFlag{Name: "covariates", Usage: "a covariate raster `FILE`; may be repeated"},
			&cli.StringSliceFlag{
				Name: "scenes", Usage: "the `PATH` of Landsat, Sentinel-2 or HLS scenes, or a glob in quotes; may be repeated",
			},
			&cli.StringFlag{Name: "landsat", Usage: "one Landsat scene's `MTL` file, folder or .tar"},
			&cli.StringFlag{Name: "mask", Usage: "the raster or polygon `FILE` that says where to map"},
			&cli.StringFlag{Name: "crs", Usage: "the `CRS` of files that state none, such as EPSG:32606"},
			&cli.StringFlag{Name: "to", Value: "sfmap.toml",
				Usage: "write the configuration to `FILE`, or with - to standard output"},
		},
		Action: writeConfiguration,
	}
}

func writeConfiguration(c *cli.Context) error {
	if c.NArg() > 0 {
		return message.Inputf("sfmap init takes its files by flags, and %s has none. "+
			"Repeat the flag, or put a glob in quotes; --to names the configuration", c.Args().First())
	}
	if err := needFlags(c, "lidar"); err != nil && !c.IsSet("plots") {
		return err
	}
	files := initFiles{
		LiDAR: c.StringSlice("lidar"), Rasters: c.StringSlice("covariates"), Scenes: c.StringSlice("scenes"),
		Plots: c.String("plots"), Landsat: c.String("landsat"), Mask: c.String("mask"), CRS: c.String("crs"),
	}
	for name := range strings.SplitSeq(c.String("variables"), ",") {
		name = strings.TrimSpace(name)
		if name != "" {
			files.Variables = append(files.Variables, name)
		}
	}
	for _, list := range c.StringSlice("units") {
		files.Units = append(files.Units, strings.Split(list, ",")...)
	}
	if !c.IsSet("units") && !c.Bool("quiet") && isTerminal(os.Stdin) && isTerminal(c.App.ErrWriter) {
		files.AskUnits = askUnits(c)
	}
	to := c.String("to")
	if _, err := os.Lstat(to); err == nil || to == "" {
		return message.Inputf("%s: exists, and is left as it is. Remove it, or name another file with --to", filepath.Clean(to))
	}
	text, todo, err := draftConfiguration(files, filepath.Dir(to))
	if err != nil {
		return err
	}
	for _, item := range todo {
		reporter(c).Warnf("%s", item)
	}
	if to == "-" {
		return printf(c, "%s", text)
	}
	if err := host.WriteBytes(to, text); err != nil {
		return err
	}
	return printf(c, "Wrote %s. Look it over, then: sfmap check %[1]s\n", to)
}

// askUnits returns a function that asks at the terminal for a variable's units, until the input ends.
func askUnits(c *cli.Context) func(variable string) (string, error) {
	lines, ended := bufio.NewScanner(os.Stdin), false
	return func(variable string) (string, error) {
		if ended {
			return "", nil
		}
		question := "Units of " + message.Printable(variable)
		if usual := advice.UsualUnits(variable); usual != "" {
			question += ", such as " + usual
		}
		_, _ = fmt.Fprintf(c.App.ErrWriter, "%s (Enter skips it, Ctrl-D all): ", question)
		answered := make(chan bool, 1)
		go func() { answered <- lines.Scan() }() // an interrupt does not end the reading
		select {
		case <-c.Done():
			return "", c.Err()
		case more := <-answered:
			ended = !more
			if ended {
				_, _ = fmt.Fprintln(c.App.ErrWriter)
			}
			return lines.Text(), nil
		}
	}
}
