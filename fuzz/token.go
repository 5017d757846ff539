package fuzz

import (
	"encoding/base32"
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

	"github.com/baton/baton/internal/sanitize"
)

const tokenVersion = 1

// A token is a failing run, in a form that is stored for good. docs/formats.md describes it.
type token struct {
	maxSteps    int
	jitter      time.Duration
	length      int    // the steps up to the failure
	fingerprint uint32 // of those
	deviations  []deviation

	call string // which call of Explore a pasted command is for; no part of the token proper
}

// Letters and digits only, so that a double click selects it and no shell needs quotes.
var tokenAlphabet = base32.NewEncoding("abcdefghijklmnopqrstuvwxyz234567").WithPadding(base32.NoPadding)

func (t token) String() string {
	var data []byte
	for _, n := range [...]uint64{uint64(t.maxSteps), uint64(t.jitter), uint64(t.length)} {
		data = binary.AppendUvarint(data, n)
	}
	data = binary.BigEndian.AppendUint32(data, t.fingerprint)
	next := 0
	for _, d := range t.deviations {
		data = binary.AppendUvarint(binary.AppendUvarint(data, uint64(d.step-next)), d.choice)
		next = d.step + 1
	}
	data = binary.BigEndian.AppendUint32(data, crc32.ChecksumIEEE(data))
	return fmt.Sprintf("b%d_%s", tokenVersion, tokenAlphabet.EncodeToString(data))
}

var tokenShape = regexp.MustCompile(`^(?:baton_replay=)?b([1-9]\d{0,8})_(.*?)(?:_([0-9a-f]{4}))?$`)

// parseToken forgives what pasting adds: spaces, line breaks, quotes and a change of case.
func parseToken(text string) (token, error) {
	parts := tokenShape.FindStringSubmatch(strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.White_Space, unicode.Quotation_Mark, unicode.Cf) || r == '`' || r == '\\' {
			return -1
		}
		return unicode.ToLower(r)
	}, text))
	if parts == nil {
		return token{}, fmt.Errorf("fuzz: %q is not a replay token: one begins with b%d_", sanitize.Clip(text, 40), tokenVersion)
	}
	if version, _ := strconv.Atoi(parts[1]); version > tokenVersion {
		return token{}, fmt.Errorf("fuzz: the token has version %d, and this release reads up to %d: use a newer Baton", version, tokenVersion)
	}
	data, err := tokenAlphabet.DecodeString(parts[2])
	end := len(data) - crc32.Size
	if err != nil || end < 0 || binary.BigEndian.Uint32(data[end:]) != crc32.ChecksumIEEE(data[:end]) {
		return token{}, errDamaged
	}
	t, ok := decodeToken(data[:end])
	if !ok || !strings.HasSuffix(t.String(), "_"+parts[2]) {
		return token{}, errDamaged
	}
	t.call = parts[3]
	return t, nil
}

// An invalidToken matches ErrInvalid, so that it cannot be taken for the failure that was to be replayed.
type invalidToken struct{ error }

func (invalidToken) Is(target error) bool { return target == ErrInvalid }

var errDamaged = errors.New("fuzz: the token is damaged: some of it is missing or changed, so copy it again, whole")

func decodeToken(data []byte) (t token, ok bool) {
	ok = true
	number := func(least, most uint64) uint64 {
		n, size := binary.Uvarint(data)
		if ok = ok && size > 0 && least <= n && n <= most; !ok {
			return 0
		}
		data = data[size:]
		return n
	}
	t.maxSteps = int(number(1, math.MaxInt32))
	t.jitter = time.Duration(number(0, math.MaxInt64))
	t.length = int(number(0, uint64(t.maxSteps)))
	if !ok || len(data) < 4 {
		return t, false
	}
	t.fingerprint, data = binary.BigEndian.Uint32(data), data[4:]
	for next := 0; ok && len(data) > 0; {
		if next == t.length {
			return t, false
		}
		d := deviation{step: next + int(number(0, uint64(t.length-next-1)))}
		d.choice = number(1, math.MaxUint64)
		t.deviations, next = append(t.deviations, d), d.step+1
	}
	return t, ok
}
