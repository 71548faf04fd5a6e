package cli

import (
	"fmt"
	"io"
	"net/url"
	"os"

	"github.com/spf13/cobra"

	"ospfte/agent/internal/pathquery"
)

// defineOptionFlags defines a flag for each option, and returns the map in which their values will
// be collected as text. They are parsed later, by the code that also parses the API's parameters.
func defineOptionFlags(command *cobra.Command, options []pathquery.Option) url.Values {
	values := make(url.Values)
	flags := command.Flags()
	flags.SortFlags = false
	for _, option := range options {
		collect := func(text string) error {
			values.Add(option.Name, text)
			return nil
		}
		if option.Switch {
			flags.BoolFunc(option.Name, option.Usage, collect)
		} else {
			flags.Func(option.Name, option.Usage, collect)
		}
	}
	return values
}

// parseFile opens a file and parses it. An error names the file.
func parseFile[T any](name string, parse func(io.Reader) (T, error)) (T, error) {
	var zero T
	file, err := os.Open(name)
	if err != nil {
		return zero, err
	}
	defer func() { _ = file.Close() }()

	contents, err := parse(file)
	if err != nil {
		return zero, fmt.Errorf("%s: %w", name, err)
	}
	return contents, nil
}
