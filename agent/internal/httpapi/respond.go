package httpapi

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"iter"
	"net/http"

	"ospfte/agent/api"
)

// An error in writing an answer means that the client has gone, and is ignored.

const streamBufferLen = 32 << 10

// JSON serves the result of a method that takes no parameter.
func JSON[T any](get func(context.Context) (T, error)) http.Handler {
	return JSONFor(func(r *http.Request) (T, error) { return get(r.Context()) })
}

// JSONFor serves the result of a function of the request.
func JSONFor[T any](get func(*http.Request) (T, error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		value, err := get(r)
		if err != nil {
			WriteError(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(value)
	})
}

// jsonStream serves a list element by element, since it may have a million.
func jsonStream[T any](get func(context.Context) (iter.Seq[T], error)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		list, err := get(r.Context())
		if err != nil {
			WriteError(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		buffered := bufio.NewWriterSize(w, streamBufferLen)
		encoder := json.NewEncoder(buffered)

		_ = buffered.WriteByte('[')
		separator := ""
		for element := range list {
			_, _ = buffered.WriteString(separator)
			if err := encoder.Encode(element); err != nil {
				return
			}
			separator = ","
		}
		_, _ = buffered.WriteString("]\n")
		_ = buffered.Flush()
	})
}

// WriteError answers with an *api.Error. Any other error gets the code Unavailable.
func WriteError(w http.ResponseWriter, err error) {
	answer, isAPIError := errors.AsType[*api.Error](err)
	if !isAPIError {
		answer = &api.Error{Code: api.Unavailable, Message: err.Error()}
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(httpStatus(answer.Code))
	_ = json.NewEncoder(w).Encode(answer)
}

func httpStatus(code api.ErrorCode) int {
	switch code {
	case api.BadRequest:
		return http.StatusBadRequest
	case api.NotFound, api.NoPath:
		return http.StatusNotFound
	case api.BadConfig:
		return http.StatusUnprocessableEntity
	default:
		return http.StatusServiceUnavailable
	}
}
