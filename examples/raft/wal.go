package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

const (
	walName   = "raft.wal"
	walHeader = "baton-raft-wal 1\n"
	frameSize = 8 // a record's length and CRC-32
)

// promises are raft's hard state. The zero value in a record means no change.
type promises struct{ term, vote, commit uint64 }

// content is an entry of raft's log.
type content struct {
	index, term uint64
	data        []byte
}

// A record is what one Ready has to be saved. It is read back whole or not at all.
type record struct {
	promises
	entries []content
}

// A wal is the write-ahead log: a header, then records.
type wal struct {
	file   simnet.File
	buffer []byte
}

// openWAL returns the records up to the first that a crash has damaged. It writes them to
// a new file, since what can be read is not always on the disk: the last process may
// have died before its sync, or of one that failed.
func openWAL(t *sched.Task, disk simnet.Disk) (*wal, []record, error) {
	old, err := readWAL(t, disk)
	if err != nil {
		return nil, nil, err
	}
	records, size := decodeRecords(old[len(walHeader):])
	file, err := disk.OpenFile(t, walName+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, nil, err
	}
	t.Own(file)
	if _, err = file.Write(old[:len(walHeader)+size]); err == nil {
		err = file.Sync(t)
	}
	if err == nil {
		err = disk.Rename(t, walName+".new", walName)
	}
	if err == nil {
		err = disk.SyncDir(t)
	}
	return &wal{file: file}, records, err
}

func readWAL(t *sched.Task, disk simnet.Disk) ([]byte, error) {
	file, err := disk.OpenFile(t, walName, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return []byte(walHeader), nil
	} else if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	if err == nil && string(data[:min(len(data), len(walHeader))]) != walHeader {
		err = fmt.Errorf("%s is not a log of this program: it does not begin with %q", walName, walHeader)
	}
	return data, errors.Join(err, file.Close())
}

func (w *wal) append(r record) error {
	b := append(w.buffer[:0], make([]byte, frameSize)...)
	b = appendNumbers(b, r.term, r.vote, r.commit)
	for _, e := range r.entries {
		b = append(appendNumbers(b, e.index, e.term, uint64(len(e.data))), e.data...)
	}
	binary.BigEndian.PutUint32(b, uint32(len(b)-frameSize))
	binary.BigEndian.PutUint32(b[4:], crc32.ChecksumIEEE(b[frameSize:]))
	w.buffer = b
	_, err := w.file.Write(b)
	return err
}

// decodeRecords also returns how many bytes were sound.
func decodeRecords(data []byte) (records []record, size int) {
	for rest := data; len(rest) >= frameSize; rest = data[size:] {
		length, sum := uint64(binary.BigEndian.Uint32(rest)), binary.BigEndian.Uint32(rest[4:])
		if length == 0 || length > uint64(len(rest)-frameSize) { // a lost write leaves zeros, whose CRC is 0
			break
		}
		body := fields(rest[frameSize:][:length])
		if crc32.ChecksumIEEE(body) != sum {
			break
		}
		r := record{promises: promises{body.number(), body.number(), body.number()}}
		for len(body) > 0 {
			r.entries = append(r.entries, content{body.number(), body.number(), body.bytes()})
		}
		records, size = append(records, r), size+frameSize+int(length)
	}
	return records, size
}

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

// fields are bytes that are read from the front. Past the end they give zeros.
type fields []byte

func (f *fields) number() uint64 {
	n, size := binary.Uvarint(*f)
	if size <= 0 {
		size = len(*f)
	}
	*f = (*f)[size:]
	return n
}

func (f *fields) bytes() []byte {
	size := f.number()
	size = min(size, uint64(len(*f)))
	b := (*f)[:size:size]
	*f = (*f)[size:]
	return b
}
