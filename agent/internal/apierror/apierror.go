// Package apierror makes the errors that the control API returns to its clients.
package apierror

import (
	"fmt"

	"ospfte/agent/api"
)

// BadRequest returns the error for a request that is at fault.
func BadRequest(err error) error {
	return &api.Error{Code: api.BadRequest, Message: err.Error()}
}

// NotFound returns the error for a request that names something which does not exist.
func NotFound(format string, args ...any) error {
	return &api.Error{Code: api.NotFound, Message: fmt.Sprintf(format, args...)}
}

// BadConfig returns the error for a configuration file that cannot be used.
// The consequence tells the operator what the agent does instead.
func BadConfig(err error, consequence string) error {
	return &api.Error{Code: api.BadConfig, Message: err.Error() + "\n" + consequence}
}
