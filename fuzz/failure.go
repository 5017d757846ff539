package fuzz

import (
	"errors"
	"io"

	"github.com/baton/baton/fuzz/internal/report"
)

// A Failure is a run that failed, after shrinking. Any goroutine may read it.
type Failure struct {
	Run        int    // the number of the run that found it, from 1; 0 if no search found it
	Err        error  // the error of the shrunk run
	Token      string // the token of the shrunk run, for [Replay]
	Deviations int    // the deviations of the shrunk run, including the Sim's choices that are not 0
	Unshrunk   int    // the deviations of the run that found it

	// Story describes the shrunk run, step by step, as plain text.
	Story string

	trace string // empty if there is none
}

func newFailure(f report.Failure) *Failure {
	return &Failure{
		Err:        f.Err,
		Token:      f.Token,
		Deviations: f.Deviations,
		Unshrunk:   f.Unshrunk,
		Story:      f.Story,
		trace:      f.Trace,
	}
}

// forReport is the reverse of newFailure.
func (f *Failure) forReport() report.Failure {
	return report.Failure{
		Err:        f.Err,
		Token:      f.Token,
		Deviations: f.Deviations,
		Unshrunk:   f.Unshrunk,
		Story:      f.Story,
		Trace:      f.trace,
	}
}

// WriteTrace writes the recording of the shrunk run, for package trace. The recording covers up to
// 20,000 steps before the failure. WriteTrace returns an error if the run stalled or was not
// deterministic.
func (f *Failure) WriteTrace(w io.Writer) error {
	if f.trace == "" {
		return errors.New("fuzz: this failure has no trace, since its run could not be made again")
	}
	_, err := io.WriteString(w, f.trace)
	return err
}

// String returns the error and the story, as plain text.
func (f *Failure) String() string { return f.forReport().String() }
