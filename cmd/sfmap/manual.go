package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"sfmap/internal/engine/kernel"
	"sfmap/internal/formats/gdal"
	"sfmap/internal/host"
	"sfmap/internal/host/message"
)

var _ = register(manCommand, completionCommand)

// printVersion names the program, and the GDAL that it uses. If there is none, a warning says how to get one.
func printVersion(c *cli.Context) error {
	if err := gdal.Load(); err != nil {
		reporter(c).Warnf("%v", err)
		return printf(c, "sfmap %s (no GDAL, kernel %s)\n", host.Version, kernel.Name())
	}
	return printf(c, "sfmap %s (GDAL %s, kernel %s)\nGDAL library: %s\n", host.Version, gdal.Version(), kernel.Name(),
		gdal.Path())
}

func manCommand() *cli.Command {
	return &cli.Command{
		Name: "man", Hidden: true, Usage: "print the manual page",
		Action: func(c *cli.Context) error {
			page, err := newApp(sessionOf(c)).ToManWithSection(1)
			if err != nil {
				return err
			}
			return printf(c, "%s", page)
		},
	}
}

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", Hidden: true, Usage: "print the completions for bash, zsh or fish", ArgsUsage: "SHELL",
		Action: func(c *cli.Context) error {
			shell, err := oneArgument(c)
			if err != nil {
				return err
			}
			app := newApp(sessionOf(c))
			var script string
			switch shell {
			case "bash":
				script = fmt.Sprintf(bashCompletion, completionCases("", app.Commands, app.Flags))
			case "zsh":
				script = fmt.Sprintf(zshCompletion, completionCases("", app.Commands, app.Flags))
			case "fish":
				if script, err = app.ToFishCompletion(); err != nil {
					return err
				}
				script = strings.ReplaceAll(script, " -f -l ", " -l ") // flags must not hide file names
			default:
				return message.Inputf("no completions for %q: choose bash, zsh or fish", shell)
			}
			return printf(c, "%s", script)
		},
	}
}

// completionCases writes the arms of a shell case over the words typed so far, the longest command first.
func completionCases(prefix string, below []*cli.Command, flags []cli.Flag) string {
	var arms strings.Builder
	for _, cmd := range below {
		if !cmd.Hidden {
			arms.WriteString(completionCases(prefix+cmd.Name+" ", cmd.Subcommands, cmd.Flags))
		}
	}
	options := []string{"--help"}
	for _, f := range flags {
		options = append(options, "--"+f.Names()[0])
	}
	fmt.Fprintf(&arms, "\t'%s'*) subs='%s' flags='%s' ;;\n",
		prefix, strings.Join(commandNames(below), " "), strings.Join(options, " "))
	return arms.String()
}

const bashCompletion = `_sfmap() {
	local word=${COMP_WORDS[COMP_CWORD]} subs flags
	case "${COMP_WORDS[*]:1:COMP_CWORD-1} " in
%s	esac
	[[ $word == -* ]] && subs=$flags
	mapfile -t COMPREPLY < <(compgen -W "$subs" -- "$word")
}
complete -o default -F _sfmap sfmap
`

const zshCompletion = `#compdef sfmap
local subs flags
case "${words[2,CURRENT-1]} " in
%sesac
[[ $PREFIX == -* ]] && subs=$flags
if [[ -n $subs ]]; then compadd -- ${=subs}; else _files; fi
`
