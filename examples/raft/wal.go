package main

import (
	"bytes"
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
	walName     = "raft.wal"
	walTempName = walName + ".new"
	walHeader   = "baton-raft-wal 1\n"

	// Each record begins with the length and the CRC-32 of its body, in four bytes each.
	recordHeaderSize = 8
)

// A hardState is the state that Raft must not forget in a crash, apart from its log.
type hardState struct{ term, vote, commit uint64 }

// A logEntry is an entry of Raft's log, in a form that is the same for each release of the library.
type logEntry struct {
	index, term uint64
	data        []byte
}

// A record holds what one Ready needs saved. It is read back either whole or not at all.
type record struct {
	state   hardState // the zero value if the state has not changed
	entries []logEntry
}

// A wal is the write-ahead log. Its file holds walHeader, followed by records.
type wal struct {
	file   simnet.File
	buffer []byte // reused to encode each record
}

// openWAL opens the log, and returns its records up to the first one that a crash has damaged.
//
// It copies those records to a new file, because data that can be read is not always durable. The
// previous process may have exited before it synced them, or because its sync failed.
func openWAL(t *sched.Task, disk simnet.Disk) (*wal, []record, error) {
	old, err := readWAL(t, disk)
	if err != nil {
		return nil, nil, err
	}
	records, size := decodeRecords(old[len(walHeader):])
	file, err := replaceWAL(t, disk, old[:len(walHeader)+size])
	if err != nil {
		return nil, nil, err
	}
	return &wal{file: file}, records, nil
}

// readWAL returns the content of the log's file, or that of an empty log if there is no file.
func readWAL(t *sched.Task, disk simnet.Disk) ([]byte, error) {
	file, err := disk.OpenFile(t, walName, os.O_RDONLY)
	if errors.Is(err, fs.ErrNotExist) {
		return []byte(walHeader), nil
	}
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(file)
	if err == nil && !bytes.HasPrefix(data, []byte(walHeader)) {
		err = fmt.Errorf("%s is not a log of this program: it does not begin with %q", walName, walHeader)
	}
	return data, errors.Join(err, file.Close())
}

// replaceWAL atomically and durably replaces the log's file. The new file stays open until t ends.
func replaceWAL(t *sched.Task, disk simnet.Disk, content []byte) (simnet.File, error) {
	file, err := disk.OpenFile(t, walTempName, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	t.Own(file)
	if _, err := file.Write(content); err != nil {
		return nil, err
	}
	if err := file.Sync(t); err != nil {
		return nil, err
	}
	if err := disk.Rename(t, walTempName, walName); err != nil {
		return nil, err
	}
	if err := disk.SyncDir(t); err != nil {
		return nil, err
	}
	return file, nil
}

// append writes a record, which is not durable until sync has returned.
func (w *wal) append(r record) error {
	b := append(w.buffer[:0], make([]byte, recordHeaderSize)...)
	b = appendNumbers(b, r.state.term, r.state.vote, r.state.commit)
	for _, e := range r.entries {
		b = appendNumbers(b, e.index, e.term, uint64(len(e.data)))
		b = append(b, e.data...)
	}
	body := b[recordHeaderSize:]
	binary.BigEndian.PutUint32(b, uint32(len(body)))
	binary.BigEndian.PutUint32(b[4:], crc32.ChecksumIEEE(body))
	w.buffer = b
	_, err := w.file.Write(b)
	return err
}

func (w *wal) sync(t *sched.Task) error { return w.file.Sync(t) }

// decodeRecords returns the records before the first damaged one, and their size in bytes.
func decodeRecords(data []byte) (records []record, size int) {
	for {
		body, ok := firstRecordBody(data[size:])
		if !ok {
			return records, size
		}
		records = append(records, decodeRecord(body))
		size += recordHeaderSize + len(body)
	}
}

// firstRecordBody returns the body of the record at the start of data, if that record is intact.
func firstRecordBody(data []byte) (body []byte, ok bool) {
	if len(data) < recordHeaderSize {
		return nil, false
	}
	length := uint64(binary.BigEndian.Uint32(data))
	checksum := binary.BigEndian.Uint32(data[4:])
	rest := data[recordHeaderSize:]
	// A lost write leaves zeros, which would pass for an empty record, since its CRC is also 0.
	if length == 0 || length > uint64(len(rest)) {
		return nil, false
	}
	body = rest[:length]
	return body, crc32.ChecksumIEEE(body) == checksum
}

func decodeRecord(body []byte) record {
	d := decoder{rest: body}
	var r record
	r.state.term = d.readNumber()
	r.state.vote = d.readNumber()
	r.state.commit = d.readNumber()
	for len(d.rest) > 0 {
		var e logEntry
		e.index = d.readNumber()
		e.term = d.readNumber()
		e.data = d.readBytes()
		r.entries = append(r.entries, e)
	}
	return r
}
