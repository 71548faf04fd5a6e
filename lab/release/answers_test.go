package release

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"ospfte/lab/netlab"
)

// volatileFields differ from run to run, or are text for people. Only their types are recorded.
var volatileFields = []string{"backups", "dropped", "error", "failures", "in_state_s", "message", "received", "sent"}

// transientFields are present in some runs only. fields.txt has their names.
var transientFields = []string{"last_error"}

// keyFields tell the objects of a list apart. The first that an object has is used.
var keyFields = []string{"name", "prefix", "local", "id", "router", "interface"}

// describeJSON returns a line for each value in the first JSON document of a text.
func describeJSON(text []byte, withValues bool) ([]string, error) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	var document any
	if err := decoder.Decode(&document); err != nil {
		return nil, fmt.Errorf("%w in %q", err, text)
	}
	return describeValue("", document, withValues), nil
}

func describeValue(path string, value any, withValues bool) []string {
	var lines []string
	if object, isObject := value.(map[string]any); isObject {
		for name, field := range object {
			switch {
			case slices.Contains(transientFields, name):
			case slices.Contains(volatileFields, name):
				lines = append(lines, path+"."+name+" is "+jsonType(field))
			default:
				lines = append(lines, describeValue(path+"."+name, field, withValues)...)
			}
		}
		return lines
	}

	if list, _ := value.([]any); len(list) > 0 && jsonType(list[0]) == "an object" {
		for _, element := range list {
			key := ""
			if withValues {
				key = keyOf(element)
			}
			lines = append(lines, describeValue(path+"["+key+"]", element, withValues)...)
		}
		return lines
	}

	if withValues {
		text, _ := json.Marshal(value) // it was decoded from JSON
		return []string{path + " = " + string(text)}
	}
	return []string{path + " is " + jsonType(value)}
}

func keyOf(element any) string {
	object, _ := element.(map[string]any)
	for _, name := range keyFields {
		if key, present := object[name]; present {
			return fmt.Sprint(key)
		}
	}
	return ""
}

func jsonType(value any) string {
	switch value.(type) {
	case map[string]any:
		return "an object"
	case []any:
		return "a list"
	case string:
		return "a string"
	case json.Number:
		return "a number"
	case bool:
		return "a boolean"
	}
	return "null"
}

var (
	metricSample = regexp.MustCompile(`^(\w+)(?:\{(.*)\})? `)
	metricLabel  = regexp.MustCompile(`(\w+)="[^"]*"`)
)

// describeMetrics returns the type of each metric, and each of its labels. The values of "type"
// and "role" are kept, since queries select by them.
func describeMetrics(text []byte) []string {
	var lines []string
	for line := range strings.SplitSeq(string(text), "\n") {
		if nameAndType, isType := strings.CutPrefix(line, "# TYPE "); isType {
			lines = append(lines, nameAndType)
		}
		sample := metricSample.FindStringSubmatch(line)
		if sample == nil {
			continue
		}
		var labels []string
		for _, label := range metricLabel.FindAllStringSubmatch(sample[2], -1) {
			if label[1] == "type" || label[1] == "role" {
				labels = append(labels, label[0])
			} else {
				labels = append(labels, label[1])
			}
		}
		slices.Sort(labels)
		lines = append(lines, sample[1]+"{"+strings.Join(labels, ",")+"}")
	}
	return lines
}

// The questions are commands, and run in the release's folder.
func TestSavedTEDGivesTheSamePaths(t *testing.T) {
	forEachRelease(t, func(t *testing.T, r release) {
		wantRecord(t, r.path("ted-paths.txt"), func(question string) ([]string, error) {
			command := exec.Command(netlab.Binary(), strings.Fields(question)[1:]...)
			command.Dir = string(r)
			output, err := command.Output()
			if command.ProcessState == nil {
				return nil, err
			}
			lines, err := describeJSON(output, true)
			return append(lines, command.ProcessState.String()), err
		})
	})
}
