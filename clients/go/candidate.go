package beeopt

import (
	"fmt"
	"maps"
	"math"
	"slices"
)

// A Candidate is a design to simulate: one handing-out of a trial.
//
// Its accessors panic if there is no variable of that name and type. Within [Study.Optimize],
// that fails the trial.
type Candidate struct {
	ID      int32
	Attempt int32
	Params  map[string]any // each a float64, string or bool
}

// Float returns a real, an integer, or a choice of numbers.
func (c Candidate) Float(name string) float64 { return param[float64](c, name) }

// Int returns an integer, or a choice of whole numbers.
func (c Candidate) Int(name string) int64 {
	value := c.Float(name)
	if value != math.Trunc(value) || math.Abs(value) >= 1<<63 {
		panic(fmt.Sprintf("the variable %q is %v, not an integer", name, value))
	}
	return int64(value)
}

// String returns a choice of strings.
func (c Candidate) String(name string) string { return param[string](c, name) }

// Bool returns a choice of booleans.
func (c Candidate) Bool(name string) bool { return param[bool](c, name) }

func param[T any](c Candidate, name string) T {
	value, found := c.Params[name]
	if !found {
		names := slices.Sorted(maps.Keys(c.Params))
		panic(fmt.Sprintf("there is no variable %q; the variables include %q",
			name, names[:min(len(names), 20)]))
	}
	typed, ok := value.(T)
	if !ok {
		panic(fmt.Sprintf("the variable %q is a %T, not a %T", name, value, typed))
	}
	return typed
}
