package main

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
	"github.com/urfave/cli/v2"

	"sfmap/internal/host/message"
)

// flagsFirst rewrites a command line as commands, flags, "--", positional arguments, because cli stops
// reading flags at the first positional argument.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	root := &cli.Command{Name: app.Name, Subcommands: app.Commands, Flags: app.Flags}
	cmd, path := root, []string{app.Name}
	var flags, positional []string
	for rest := args[1:]; len(rest) > 0; rest = rest[1:] {
		arg := rest[0]
		switch {
		case arg == "--":
			positional, rest = append(positional, rest[1:]...), rest[:1]
		case len(arg) > 1 && arg[0] == '-':
			if !strings.Contains(arg, "=") && takesValue(cmd, strings.TrimLeft(arg, "-")) {
				if len(rest) == 1 {
					return nil, message.Inputf("%s needs a value. See %s --help", arg, strings.Join(path, " "))
				}
				arg, rest = arg+"="+rest[1], rest[1:]
			}
			flags = append(flags, arg)
		case len(cmd.Subcommands) == 0:
			positional = append(positional, arg)
		case arg == "help":
			flags = append(flags, "--help")
		default:
			sub := cmd.Command(arg)
			if sub == nil {
				return nil, message.Inputf("%s has no command %q. The nearest is %q; %[1]s --help lists them all",
					strings.Join(path, " "), arg, nearest(arg, commandNames(cmd.Subcommands)))
			}
			cmd, path = sub, append(path, arg)
		}
	}
	if slices.ContainsFunc(flags, func(flag string) bool { return flag == "--help" || flag == "-help" || flag == "-h" }) {
		return append(path, "--help"), nil
	}
	for _, flag := range flags {
		name, _, _ := strings.Cut(strings.TrimLeft(flag, "-"), "=")
		if known := flagNames(cmd); !slices.Contains(known, name) {
			return nil, message.Inputf("%s has no flag --%s. The nearest is --%s; %[1]s --help lists them all",
				strings.Join(path, " "), name, nearest(name, known))
		}
	}
	return slices.Concat(path, flags, []string{"--"}, positional), nil
}

// takesValue reports whether the flag takes a value in cmd or, for one given early, in a command below it.
func takesValue(cmd *cli.Command, name string) bool {
	for _, f := range cmd.Flags {
		if doc, ok := f.(cli.DocGenerationFlag); ok && slices.Contains(f.Names(), name) {
			return doc.TakesValue()
		}
	}
	return slices.ContainsFunc(cmd.Subcommands, func(sub *cli.Command) bool { return takesValue(sub, name) })
}

func flagNames(cmd *cli.Command) []string {
	names := []string{"help"}
	for _, f := range cmd.Flags {
		names = append(names, f.Names()...)
	}
	return names
}

func commandNames(all []*cli.Command) []string {
	var names []string
	for _, cmd := range all {
		if !cmd.Hidden {
			names = append(names, cmd.Name)
		}
	}
	return names
}

// nearest returns the name most like word, passing over one-letter aliases.
func nearest(word string, names []string) string {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return len(name) == 1 })
	return slices.MinFunc(names, func(a, b string) int {
		return levenshtein.ComputeDistance(word, a) - levenshtein.ComputeDistance(word, b)
	})
}
