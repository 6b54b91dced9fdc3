package store

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"strconv"
)

// Every line is a JSON object that opens with the checksum of the rest of the line.
const (
	sumFormat = `{"crc32":"%08x",`
	sumLength = len(`{"crc32":"01234567",`)
)

// seal returns the line for an object's members and closing brace.
func seal(rest []byte) []byte {
	line := fmt.Appendf(make([]byte, 0, sumLength+len(rest)+1), sumFormat, crc32.ChecksumIEEE(rest))
	return append(append(line, rest...), '\n')
}

// unseal returns what follows the checksum, if that is right.
func unseal(line []byte) (rest []byte, ok bool) {
	line = bytes.TrimRight(line, "\r\n")
	if len(line) <= sumLength {
		return nil, false
	}
	rest = line[sumLength:]
	return rest, string(line[:sumLength]) == fmt.Sprintf(sumFormat, crc32.ChecksumIEEE(rest))
}

// record is one line of a replica file.
type record struct {
	plan    string
	index   int
	replica []byte
}

func (r record) line() []byte {
	return seal(fmt.Appendf(nil, `"plan":%q,"index":%d,"replica":%s}`, r.plan, r.index, r.replica))
}

// parseRecord does not decode the replica, so a scan runs at the speed of the disk.
func parseRecord(line []byte) (record, bool) {
	rest, sealed := unseal(line)
	rest, opened := bytes.CutPrefix(rest, []byte(`"plan":"`))
	plan, rest, _ := bytes.Cut(rest, []byte(`","index":`))
	number, rest, _ := bytes.Cut(rest, []byte(`,"replica":`))
	replica, closed := bytes.CutSuffix(rest, []byte("}"))
	if !sealed || !opened || !closed {
		return record{}, false
	}
	index, err := strconv.Atoi(string(number))
	return record{string(plan), index, replica}, err == nil && index >= 0
}
