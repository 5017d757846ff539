// Package replay defines replay tokens, and the files in which a test's failures are saved.
//
// A [Token] is a failing run as one word of text. It holds the run's deviations, from which the
// run can be made again, and a fingerprint of its steps, which shows whether the scenario still
// takes those steps. Package search does the replaying.
//
// Users store tokens permanently, so the formats cannot change. docs/formats.md specifies them.
package replay

import (
	"encoding/base32"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"time"

	"github.com/baton/baton/fuzz/internal/schedule"
)

// encoding has only letters and digits, so that a double click selects a whole token and no shell
// needs quotes around it.
var encoding = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

// Settings are the options that affect which steps a run takes, and that a token therefore stores.
type Settings struct {
	Version  Version
	MaxSteps int
	Jitter   time.Duration
	Delays   time.Duration // always 0 in version 1
}

// A Token stands for one failing run. Its deviations are in order, and all lie within its
// SignificantSteps.
type Token struct {
	Settings         Settings
	SignificantSteps int    // the number of steps up to the failure
	Fingerprint      uint32 // the hash of those steps
	Deviations       []schedule.Deviation

	// CallID says which of a test's calls of fuzz.Explore the token is meant for. A report's replay
	// command adds it with WithCallID. Parse sets it if it is present, and String leaves it out.
	CallID string
}

// NewToken returns the token for a run that was made with the given settings.
func NewToken(record *schedule.Record, settings Settings) Token {
	return Token{
		Settings:         settings,
		SignificantSteps: record.SignificantSteps,
		Fingerprint:      record.Fingerprint(record.SignificantSteps),
		Deviations:       record.Deviations(),
	}
}

// Fits reports whether a run began with the steps that the token recorded.
func (t Token) Fits(record *schedule.Record) bool {
	return len(record.Steps) >= t.SignificantSteps && record.Fingerprint(t.SignificantSteps) == t.Fingerprint
}

// String returns the token as text, in the format of its version.
func (t Token) String() string {
	var data []byte
	data = binary.AppendUvarint(data, uint64(t.Settings.MaxSteps))
	data = binary.AppendUvarint(data, uint64(t.Settings.Jitter))
	if t.Settings.Version >= Version2 {
		data = binary.AppendUvarint(data, uint64(t.Settings.Delays))
	}
	data = binary.AppendUvarint(data, uint64(t.SignificantSteps))
	data = binary.BigEndian.AppendUint32(data, t.Fingerprint)
	nextStep := 0
	for _, d := range t.Deviations {
		data = binary.AppendUvarint(data, uint64(d.Step-nextStep))
		data = binary.AppendUvarint(data, d.Choice)
		nextStep = d.Step + 1
	}
	data = binary.BigEndian.AppendUint32(data, checksum(t.Settings.Version, data))
	return prefix(t.Settings.Version) + encoding.EncodeToString(data)
}

func prefix(version Version) string { return fmt.Sprintf("b%d_", version) }

// checksum returns the checksum of a token's fields. From version 2 on it covers the prefix too,
// so that a token whose version has been changed counts as damaged.
func checksum(version Version, fields []byte) uint32 {
	var sum uint32
	if version >= Version2 {
		sum = crc32.ChecksumIEEE([]byte(prefix(version)))
	}
	return crc32.Update(sum, crc32.IEEETable, fields)
}

// WithCallID adds a [Token.CallID] to the text of a token.
func WithCallID(token, callID string) string { return token + "_" + callID }
