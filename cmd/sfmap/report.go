package main

import (
	"path/filepath"

	"github.com/urfave/cli/v2"

	"sfmap/pipeline"
)

var _ = register(reportCommand)

func reportCommand() *cli.Command {
	return configCommand("report", "write report.html for the stored fit", func(c *cli.Context, r *pipeline.Run) error {
		if err := r.Report(c.Context); err != nil {
			return err
		}
		return printf(c, "%s\n", filepath.Join(r.Config.Output.Dir, pipeline.ReportFile))
	})
}
