package main

import (
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

// commands holds the constructors of all commands. Each command's file adds its own through register.
var commands []func() *cli.Command

// register adds commands to the program: var _ = register(mapCommand).
func register(constructors ...func() *cli.Command) bool {
	commands = append(commands, constructors...)
	return true
}

// helpOrder lists the commands as a new user meets them.
var helpOrder = []string{
	"run", "init", "check", "fit", "map", "report", "predict", "validate", "zonal", "plan",
	"waveforms", "tasseled-cap", "simulate", "submit", "step",
}

func newApp(s *session) *cli.App {
	version := &cli.BoolFlag{
		Name: "version", Aliases: []string{"v"}, DisableDefaultText: true,
		Usage: "print the version, and the GDAL and the kernel in use",
	}
	app := &cli.App{
		Name:                      "sfmap",
		HelpName:                  "sfmap",
		Usage:                     "map forest variables, with intervals, from LiDAR, field plots and satellite images",
		UsageText:                 "sfmap COMMAND [arguments and flags, in any order]",
		Flags:                     []cli.Flag{version},
		Writer:                    s.stdout,
		ErrWriter:                 s.stderr,
		Metadata:                  map[string]any{"session": s},
		DisableSliceFlagSeparator: true,
		OnUsageError:              usageError,
		ExitErrHandler:            func(*cli.Context, error) {},
		Action: func(c *cli.Context) error {
			if c.Bool("version") {
				return printVersion(c)
			}
			_ = cli.ShowAppHelp(c)
			return message.Inputf("name a command, such as: sfmap run sfmap.toml")
		},
	}
	for _, build := range commands {
		app.Commands = append(app.Commands, complete(build()))
	}
	slices.SortStableFunc(app.Commands, func(a, b *cli.Command) int {
		return slices.Index(helpOrder, a.Name) - slices.Index(helpOrder, b.Name)
	})
	return app
}

// complete gives a command, or each of its subcommands, the flags and the handling that all share.
func complete(cmd *cli.Command) *cli.Command {
	cmd.OnUsageError, cmd.HideHelpCommand = usageError, true
	for _, sub := range cmd.Subcommands {
		complete(sub)
	}
	if cmd.Action == nil {
		cmd.Action = func(c *cli.Context) error {
			return message.Inputf("%s needs one of: %s", c.Command.HelpName, strings.Join(commandNames(cmd.Subcommands), ", "))
		}
		return cmd
	}
	cmd.Flags = append(cmd.Flags,
		&cli.IntFlag{Name: "threads", Usage: "use at most `N` cores", DefaultText: "all"},
		&cli.BoolFlag{Name: "quiet", Aliases: []string{"q"}, Usage: "show only warnings and errors on standard error"},
		&cli.StringFlag{
			Name: "progress", Usage: "show progress as `STYLE`: bars, lines or json",
			DefaultText: "bars on a terminal, else lines",
		})
	for _, f := range cmd.Flags {
		if b, ok := f.(*cli.BoolFlag); ok {
			b.DisableDefaultText = true
		}
	}
	cmd.Before = applyCommonFlags
	return cmd
}

func usageError(c *cli.Context, err error, _ bool) error {
	return message.Inputf("%v. See %s --help", err, c.Command.HelpName)
}

// maxThreads bounds the workers, each of which has buffers of its own.
const maxThreads = 1024

func applyCommonFlags(c *cli.Context) error {
	s := sessionOf(c)
	s.quiet = c.Bool("quiet")
	switch style := c.String("progress"); style {
	case "json":
		s.style = message.JSON
	case "bars":
		s.style = message.Bars
	case "lines":
	case "":
		if f, ok := s.stderr.(*os.File); ok && host.CanDrawOn(f) {
			s.style = message.Bars
		}
	default:
		return message.Inputf("--progress %s: choose bars, lines or json", style)
	}
	if n := c.Int("threads"); n < 0 || n > maxThreads {
		return message.Inputf("--threads %d: give a number from 1 to %d, or leave it out to use all cores", n, maxThreads)
	}
	if slices.Contains([]string{"man", "completion"}, c.Command.Name) { // which a package's build runs
		return nil
	}
	return gdal.Load()
}

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

func sessionOf(c *cli.Context) *session {
	s, _ := c.App.Metadata["session"].(*session)
	return s
}

// reporter returns where a command's progress, notices and warnings go.
func reporter(c *cli.Context) message.Reporter { return sessionOf(c).reporter() }

// threads returns the number of cores that a command may use.
func threads(c *cli.Context) int {
	if n := c.Int("threads"); n > 0 {
		return n
	}
	return runtime.GOMAXPROCS(0)
}

// printf writes a result to standard output.
func printf(c *cli.Context, format string, args ...any) error {
	_, err := fmt.Fprint(c.App.Writer, message.Printable(fmt.Sprintf(format, args...)))
	return err
}

// oneArgument returns the only positional argument, which the command's ArgsUsage names.
func oneArgument(c *cli.Context) (string, error) {
	if c.NArg() != 1 {
		return "", message.Inputf("%s takes one %s, but got %d arguments. See %[1]s --help",
			c.Command.HelpName, c.Command.ArgsUsage, c.NArg())
	}
	return c.Args().First(), nil
}

// needFlags refuses a command line without the named flags. It stands in for cli's Required, which prints
// the help on standard output.
func needFlags(c *cli.Context, names ...string) error {
	for _, name := range names {
		if !c.IsSet(name) || c.String(name) == "" {
			return message.Inputf("%s needs --%s. See %[1]s --help", c.Command.HelpName, name)
		}
	}
	return nil
}
