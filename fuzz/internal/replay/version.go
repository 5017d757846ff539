package replay

import "bytes"

// A Version says which kinds of step a run may take. A release that adds a kind of step adds a
// version, and leaves that step out of the runs of older versions, so that stored data keeps its
// meaning.
type Version int

const (
	// Version1 has picks, the draws of the Sim and of jitter, and the first faults of simnet.
	Version1 Version = 1
	// Version2 adds delays.
	Version2 Version = 2

	// Latest is the version of every new run, and the newest that [Parse] reads.
	Latest = Version2
)

// ForVersion returns the settings of a run that has the given version, which are s without whatever
// that version lacks. Version 0 stands for s.Version.
func (s Settings) ForVersion(version Version) Settings {
	if version != 0 {
		s.Version = version
	}
	if s.Version < Version2 {
		s.Delays = 0
	}
	return s
}

// inputMarker begins an input of go test -fuzz that is of version 2. Stored inputs depend on it.
const inputMarker = "baton:v2:"

// MarkInput returns the input of go test -fuzz that makes the given choices in a new run.
func MarkInput(choices []byte) []byte { return append([]byte(inputMarker), choices...) }

// ParseInput returns the version of an input of go test -fuzz, and the bytes that hold its choices.
func ParseInput(input []byte) (version Version, choices []byte) {
	if rest, ok := bytes.CutPrefix(input, []byte(inputMarker)); ok {
		return Version2, rest
	}
	return Version1, input
}
