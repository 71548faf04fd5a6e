package release

import (
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

var (
	usageLine   = regexp.MustCompile(`(?m)^Usage:\n  (ospfte(?: [a-z]+)*)`)
	commandList = regexp.MustCompile(`(?s)\nAvailable Commands:\n(.*?)\n\n`)
	// flagLine matches the short form, the long form, and the name of the value if there is one.
	flagLine = regexp.MustCompile(`(?m)^ +(?:(-\w), )?(--[\w-]+)( \S+)?  `)
)

func help(command string) (string, error) {
	args := strings.Fields(command + " --help")[1:]
	output, err := exec.Command(netlab.Binary(), args...).Output()
	return string(output), err
}

// listCommands returns a command and all the commands below it.
func listCommands(t *testing.T, command string) []string {
	text, err := help(command)
	check(t, err)
	commands := []string{command}
	if list := commandList.FindStringSubmatch(text); list != nil {
		for line := range strings.Lines(list[1]) {
			commands = append(commands, listCommands(t, command+" "+strings.Fields(line)[0])...)
		}
	}
	return commands
}

func listFlags(command string) ([]string, error) {
	text, err := help(command)
	if err != nil {
		return nil, err
	}
	// An unknown command prints the help of its parent.
	if usage := usageLine.FindStringSubmatch(text); usage == nil || usage[1] != command {
		return nil, fmt.Errorf("there is no such command; the help is:\n%s", text)
	}

	var flags []string
	for _, match := range flagLine.FindAllStringSubmatch(text, -1) {
		short, long := match[1], match[2]
		if match[3] != "" {
			long += " VALUE"
		}
		flags = append(flags, long)
		if short != "" {
			flags = append(flags, short+" for "+long)
		}
	}
	return flags, nil
}

func TestCommandsAndFlagsRemain(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		if *recording {
			writeRecord(t, r.path("commands.txt"), listCommands(t, "ospfte"), listFlags)
		}
		wantRecord(t, r.path("commands.txt"), listFlags)
	})
}
