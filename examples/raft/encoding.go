package main

import "encoding/binary"

// appendNumbers appends each number as a varint.
func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

// A decoder reads fields from the front of a byte slice. Past the end, it returns zero values.
type decoder struct{ rest []byte }

// readNumber reads a varint. If the varint is invalid, it discards the remaining bytes.
func (d *decoder) readNumber() uint64 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		size = len(d.rest)
	}
	d.rest = d.rest[size:]
	return n
}

// readBytes reads a length, and then that many bytes or as many as remain.
func (d *decoder) readBytes() []byte {
	size := d.readNumber()
	size = min(size, uint64(len(d.rest)))
	b := d.rest[:size:size]
	d.rest = d.rest[size:]
	return b
}
