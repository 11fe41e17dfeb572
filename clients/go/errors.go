package beeopt

import (
	"errors"
	"fmt"

	"google.golang.org/genproto/googleapis/rpc/code"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// An Error is a refusal by the server or by this library. A call whose context has ended returns
// that context's error instead.
type Error struct {
	Code    codes.Code
	Message string // names the cause and the remedy
}

func (e *Error) Error() string { return code.Code(e.Code).String() + ": " + e.Message }

// GRPCStatus lets [status.Code] read the code.
func (e *Error) GRPCStatus() *status.Status { return status.New(e.Code, e.Message) }

func errorf(c codes.Code, format string, arguments ...any) error {
	return &Error{c, fmt.Sprintf(format, arguments...)}
}

func errorOf(fault error) *Error {
	s := status.Convert(fault)
	return &Error{s.Code(), s.Message()}
}

// Transient marks the cause of a failure as not the design's fault (no licence, say), so that the
// trial is handed out again. Transient(nil) is nil.
func Transient(cause error) error {
	if cause == nil {
		return nil
	}
	return transient{cause}
}

type transient struct{ error }

func (t transient) Unwrap() error { return t.error }

func isTransient(cause error) bool { return errors.As(cause, new(transient)) }
