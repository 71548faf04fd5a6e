package release

import (
	"fmt"
	"go/token"
	"io"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"time"

	"ospfte/agent"
	"ospfte/ospf/inet"
)

// settings are the values in an Agent that has read its configuration and does not run yet.
//
// Most keys show in no answer of the API, and the types that hold them may be internal and change.
// So the values are found by reflection. One in a released struct is named by that struct and its
// fields. Any other is listed without a name.
type settings struct {
	released []string // by names that do not change
	all      []string // by today's names, in order
}

func loadSettings(path string) (settings, error) {
	a, err := agent.New(agent.Options{ConfigFile: path, Log: io.Discard})
	if err != nil {
		return settings{}, err
	}
	var s settings
	s.walk(reflect.ValueOf(a), location{})
	slices.Sort(s.all)
	return s, nil
}

// location says where a value is.
type location struct {
	path         string // from the Agent
	releasedPath string // from the outermost released struct around it, if there is one
}

func (l location) below(step string) location {
	l.path += step
	if l.releasedPath != "" {
		l.releasedPath += step
	}
	return l
}

func (s *settings) walk(value reflect.Value, at location) {
	if text, isScalar := formatScalar(value); isScalar {
		s.add(value, text, at)
		return
	}
	switch value.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !value.IsNil() {
			s.walk(value.Elem(), at)
		}
	case reflect.Slice, reflect.Array:
		for i := range value.Len() {
			s.walk(value.Index(i), at.below(fmt.Sprintf("[%d]", i)))
		}
	case reflect.Map:
		for key, element := range value.Seq2() {
			s.walk(element, at.below(fmt.Sprintf("[%v]", key)))
		}
	case reflect.Struct:
		s.walkStruct(value, at)
	default:
	}
}

func (s *settings) walkStruct(value reflect.Value, at location) {
	kind := value.Type()
	isOurs := strings.HasPrefix(kind.PkgPath(), "ospfte/") || kind.PkgPath() == ""
	if !isOurs || kind == reflect.TypeFor[agent.Options]() {
		return
	}
	isReleased := token.IsExported(kind.Name()) && !strings.Contains(kind.PkgPath(), "/internal/")
	if isReleased && at.releasedPath == "" {
		at.releasedPath = kind.String()
	}

	// Reflection hands out an unexported field only by its address, which a copy is sure to have.
	copied := reflect.New(kind).Elem()
	copied.Set(value)
	for field, contents := range copied.Fields() {
		fieldAt := at.below("." + field.Name)
		if !field.IsExported() {
			fieldAt.releasedPath = ""
		}
		s.walk(reflect.NewAt(field.Type, contents.Addr().UnsafePointer()).Elem(), fieldAt)
	}
}

func (s *settings) add(value reflect.Value, text string, at location) {
	s.all = append(s.all, at.path+" = "+text)
	switch {
	case value.IsZero():
	case at.releasedPath != "":
		s.released = append(s.released, at.releasedPath+" = "+text)
	case value.Kind() != reflect.Bool:
		s.released = append(s.released, "some setting = "+text)
	}
}

// formatScalar reports false for a value that has parts.
func formatScalar(value reflect.Value) (string, bool) {
	switch scalar := value.Interface().(type) {
	case time.Time:
		return scalar.UTC().Format(time.RFC3339), true
	case time.Duration, netip.Addr, netip.AddrPort, netip.Prefix, inet.Addr, inet.Prefix:
		return fmt.Sprint(scalar), true
	}
	switch {
	case value.CanInt():
		return fmt.Sprint(value.Int()), true
	case value.CanUint():
		return fmt.Sprint(value.Uint()), true
	case value.CanFloat():
		return fmt.Sprint(value.Float()), true
	case value.Kind() == reflect.Bool:
		return fmt.Sprint(value.Bool()), true
	case value.Kind() == reflect.String:
		// The PEM files differ from run to run after their first line.
		firstLine, _, _ := strings.Cut(value.String(), "\n")
		return fmt.Sprintf("%q", firstLine), true
	}
	return "", false
}
