package beeopt

import (
	"bytes"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/types/known/structpb"

	pb "beeopt/v1"
)

// The parts of a spec are the protocol's messages.
type (
	StudySpec     = pb.StudySpec
	Variable      = pb.Variable
	Objective     = pb.Objective
	Constraint    = pb.Constraint
	AlgorithmSpec = pb.AlgorithmSpec
	BenchmarkSpec = pb.BenchmarkSpec
	FailurePolicy = pb.FailurePolicy
)

// ParseSpec reads the JSON form of a StudySpec. The server checks its meaning.
func ParseSpec(json []byte) (*StudySpec, error) {
	spec := &StudySpec{}
	if err := protojson.Unmarshal(bytes.TrimPrefix(json, []byte("\uFEFF")), spec); err != nil {
		return nil, errorf(codes.InvalidArgument, "the spec is no StudySpec in JSON: %v", err)
	}
	return spec, nil
}

// Real declares a real variable from low to high, inclusive.
func Real(name string, low, high float64) *Variable {
	return &Variable{Name: name, Type: "real", Low: &low, High: &high}
}

// Integer declares an integer variable from low to high, inclusive.
func Integer(name string, low, high int64) *Variable {
	variable := Real(name, float64(low), float64(high))
	variable.Type = "integer"
	return variable
}

// Choice declares a choice among strings, booleans or numbers.
func Choice[T string | bool | int | float64](name string, values ...T) *Variable {
	variable := &Variable{Name: name, Type: "choice"}
	for _, value := range values {
		// Only a string that is not UTF-8 fails, and the server refuses the empty value left.
		choice, _ := structpb.NewValue(value)
		variable.Values = append(variable.Values, choice)
	}
	return variable
}
