package replay

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/internal/sanitize"
)

var errDamaged = errors.New("fuzz: the token is damaged: some of it is missing or changed, so copy it again, whole")

// tokenPattern matches a normalized token. Its groups are the version, the payload and the call ID.
var tokenPattern = regexp.MustCompile(`^(?:baton_replay=)?b([1-9]\d{0,8})_(.*?)(?:_([0-9a-f]{4}))?$`)

// Parse reads a token. It ignores what copying and pasting may add: spaces, line breaks, quotes,
// a change of case, and the name of the environment variable.
func Parse(text string) (Token, error) {
	groups := tokenPattern.FindStringSubmatch(normalize(text))
	if groups == nil {
		return Token{}, fmt.Errorf(
			"fuzz: %q is not a replay token: one begins with b1_ or b2_", sanitize.Clip(text, 40))
	}
	digits, payload, callID := groups[1], groups[2], groups[3]
	number, _ := strconv.Atoi(digits) // The pattern allows only digits that fit.
	version := Version(number)
	if version > Latest {
		return Token{}, fmt.Errorf(
			"fuzz: the token has version %d, and this release reads up to %d: use a newer Baton", version, Latest)
	}

	data, ok := verify(version, payload)
	if !ok {
		return Token{}, errDamaged
	}
	token, ok := decode(version, data)
	// Only the spelling that String writes is accepted. Base 32 ignores the last letter's spare
	// bits, so the checksum alone would miss some changes to that letter.
	if !ok || !strings.HasSuffix(token.String(), "_"+payload) {
		return Token{}, errDamaged
	}
	token.CallID = callID
	return token, nil
}

func normalize(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.White_Space, unicode.Quotation_Mark, unicode.Cf) || r == '`' || r == '\\' {
			return -1
		}
		return unicode.ToLower(r)
	}, text)
}

// verify returns the bytes of a payload without their checksum, and reports whether that matched.
func verify(version Version, payload string) (data []byte, ok bool) {
	data, err := encoding.DecodeString(payload)
	if err != nil || len(data) < crc32.Size {
		return nil, false
	}
	end := len(data) - crc32.Size
	return data[:end], binary.BigEndian.Uint32(data[end:]) == checksum(version, data[:end])
}

// decode reads a token's fields, and reports whether all were present and in range.
func decode(version Version, data []byte) (token Token, ok bool) {
	d := decoder{data: data}
	token.Settings.Version = version
	token.Settings.MaxSteps = int(d.uvarint(1, math.MaxInt32))
	token.Settings.Jitter = time.Duration(d.uvarint(0, math.MaxInt64))
	if version >= Version2 {
		token.Settings.Delays = time.Duration(d.uvarint(0, math.MaxInt64))
	}
	token.SignificantSteps = int(d.uvarint(0, uint64(token.Settings.MaxSteps)))
	token.Fingerprint = d.uint32()

	nextStep := 0
	for !d.failed && len(d.data) > 0 {
		if nextStep == token.SignificantSteps {
			return Token{}, false
		}
		skipped := d.uvarint(0, uint64(token.SignificantSteps-nextStep-1))
		deviation := schedule.Deviation{Step: nextStep + int(skipped), Choice: d.uvarint(1, math.MaxUint64)}
		token.Deviations = append(token.Deviations, deviation)
		nextStep = deviation.Step + 1
	}
	return token, !d.failed
}

// A decoder consumes numbers from data. A read that fails returns 0 and sets failed, which then
// stays set, so that the caller can check it once.
type decoder struct {
	data   []byte
	failed bool
}

// uvarint reads a number that must lie from least to most.
func (d *decoder) uvarint(least, most uint64) uint64 {
	n, size := binary.Uvarint(d.data)
	if size <= 0 || n < least || n > most {
		d.failed = true
		return 0
	}
	d.data = d.data[size:]
	return n
}

func (d *decoder) uint32() uint32 {
	const size = 4
	if len(d.data) < size {
		d.failed = true
		return 0
	}
	n := binary.BigEndian.Uint32(d.data)
	d.data = d.data[size:]
	return n
}
