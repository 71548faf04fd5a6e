package cli

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"ospfte/agent/api"
	"ospfte/agent/internal/pathquery"
	"ospfte/agent/internal/paths"
)

func pathCommand(r *remote) *cobra.Command {
	var savedTED string
	query := make(url.Values)
	command := &cobra.Command{
		Use: "path --to ADDR", Short: "Find a path that has bandwidth", Args: cobra.NoArgs,
		Example: `  ospfte path --to 10.255.0.4 --bandwidth 500Mbit --exclude-any satellite
  ospfte path --to 10.255.0.4 --pce --objective mbp
  ospfte path --ted saved.json --from 10.255.0.2 --to 10.255.0.4 --fail 10.255.0.3`,
		RunE: func(command *cobra.Command, _ []string) error {
			request, err := pathquery.ParseRequest(query)
			if err != nil {
				return fmt.Errorf("--%w", err)
			} else if savedTED != "" && request.PCE {
				return errTEDAndPCE
			}
			return ask(r, command, func(c *api.Client, ctx context.Context) (api.Path, error) {
				if savedTED != "" {
					return pathInFile(savedTED, request)
				}
				return c.Path(ctx, request)
			}, showPath)
		},
	}
	defineFlags(command, pathquery.Options, query)
	command.Flags().StringVar(&savedTED, "ted", "", tedUsage)
	return command
}

// defineFlags gathers the values of options as they are given.
func defineFlags(command *cobra.Command, options []pathquery.Option, values url.Values) {
	flags := command.Flags()
	flags.SortFlags = false
	for _, option := range options {
		define := flags.Func
		if option.Switch {
			define = flags.BoolFunc
		}
		define(option.Name, option.Usage, func(text string) error {
			values.Add(option.Name, text)
			return nil
		})
	}
}

func parseFile[T any](name string, parse func(io.Reader) (T, error)) (contents T, err error) {
	file, err := os.Open(name)
	if err != nil {
		return contents, err
	}
	defer func() { _ = file.Close() }()
	if contents, err = parse(file); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return contents, err
}

func pathInFile(name string, request api.PathRequest) (api.Path, error) {
	network, err := parseFile(name, paths.Import)
	if err != nil {
		return api.Path{}, err
	}
	query, err := pathquery.Check(request)
	if err != nil {
		return api.Path{}, err
	}
	return network.Find(query)
}

func showPath(p *page, path api.Path) {
	p.row("route", route(path.Route))
	p.row("hops", number(path.Hops))
	if !path.Verified {
		p.row("bottleneck", "unknown: our TED lacks some of these links")
	} else if path.Hops > 0 {
		p.row("bottleneck", rate(path.Bottleneck))
		p.row("cost", number(path.Cost))
		p.row("load", fmt.Sprintf("%.0f%%", 100*path.Load))
	}
	if path.Delay > 0 {
		p.row("delay", span(path.Delay))
	}
	if path.Objective != "" {
		p.row("objective", path.Objective)
	}
	showAuthor(p, path.ComputedBy, path.Fallback)
}
