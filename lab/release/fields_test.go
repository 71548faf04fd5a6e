package release

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"

	"ospfte/agent/api"
)

// jsonTypes are structs of package api, by name.
type jsonTypes map[string]reflect.Type

// add adds the structs of package api that a type is made of.
func (types jsonTypes) add(t reflect.Type) {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		types.add(t.Elem())
	case reflect.Struct:
		if t.PkgPath() != reflect.TypeFor[api.Error]().PkgPath() || types[t.String()] != nil {
			return
		}
		types[t.String()] = t
		for field := range t.Fields() {
			types.add(field.Type)
		}
	default:
	}
}

func (types jsonTypes) listFields(name string) ([]string, error) {
	if types[name] == nil {
		return nil, errors.New("the API has no such type")
	}
	var fields []string
	for field := range types[name].Fields() {
		fields = append(fields, fmt.Sprintf("%s %v json:%q", field.Name, field.Type, field.Tag.Get("json")))
	}
	return fields, nil
}

// apidiff ignores struct tags, and a running agent leaves out the fields that are empty.
func TestJSONFieldsRemain(t *testing.T) {
	types := make(jsonTypes)
	types.add(reflect.TypeFor[api.Error]())
	types.add(reflect.TypeFor[api.SetRequest]())
	for method := range reflect.TypeFor[*api.Client]().Methods() {
		for result := range method.Type.Outs() {
			types.add(result)
		}
	}

	forEachRelease(t, func(t *testing.T, r release) {
		if *recording {
			writeRecord(t, r.path("fields.txt"), slices.Sorted(maps.Keys(types)), types.listFields)
		}
		wantRecord(t, r.path("fields.txt"), types.listFields)
	})
}
