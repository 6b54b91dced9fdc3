package table

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

var otherFormats = []struct{ magic, name string }{
	{"PK\x03\x04", "a spreadsheet or zip archive"},
	{"\xd0\xcf\x11\xe0", "an Excel workbook"},
	{"\x1f\x8b", "compressed with gzip"},
	{"%PDF-", "a PDF document"},
	{"PAR1\x15", "a Parquet file"},
}

// aliases holds code pages under the names that R and Python give them.
var aliases = map[string]string{
	"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
	"latin-1": "latin1", "macroman": "macintosh", "mac-roman": "macintosh", "mac-cyrillic": "x-mac-cyrillic", "utf-8-sig": "utf-8",
}

func findEncoding(name string) (encoding.Encoding, error) {
	plain := strings.ReplaceAll(strings.ToLower(name), "_", "-")
	for _, find := range []func(string) (encoding.Encoding, error){htmlindex.Get, ianaindex.IANA.Encoding} {
		for _, s := range []string{name, plain, aliases[plain]} {
			if e, err := find(s); err == nil && e != nil && e != encoding.Replacement {
				return e, nil
			}
		}
	}
	return nil, invalid.Errorf("unknown encoding %s: give one such as windows-1251, koi8-r, iso-8859-2, shift_jis, gbk, big5 or euc-kr", quote(name))
}

// toUTF8 decodes a file. Unicode is known by sight, and other bytes are taken to
// be in the named encoding, if there is one.
func toUTF8(r io.Reader, name string) (io.Reader, []Note, error) {
	if r == nil {
		return nil, nil, invalid.Errorf("the reader is nil")
	}
	var named encoding.Encoding
	if name != "" {
		var err error
		if named, err = findEncoding(name); err != nil {
			return nil, nil, err
		}
	}
	in := bufio.NewReaderSize(r, 64<<10)
	start, err := in.Peek(in.Size())
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, err
	}
	marked, err := findUnicode(start[:min(len(start), 512)])
	switch {
	case err != nil:
		return nil, nil, err
	case marked != nil:
		return transform.NewReader(in, marked.NewDecoder()), nil, nil
	case bytes.HasPrefix(start, []byte("\xef\xbb\xbf")):
		_, err := in.Discard(3)
		return in, nil, err
	case named == nil || named == unicode.UTF8:
		return in, nil, nil
	case showsUTF8(start):
		return in, []Note{{Code: warning.CodeEncoding, Message: "the file is UTF-8, and was read as that and not as " + name}}, nil
	}
	return transform.NewReader(in, named.NewDecoder()), nil, nil
}

// showsUTF8 reports whether the whole lines of a text are UTF-8 beyond ASCII.
func showsUTF8(text []byte) bool {
	text = text[:1+bytes.LastIndexAny(text, "\r\n")]
	return utf8.Valid(text) && utf8.RuneCount(text) < len(text)
}

// findUnicode recognizes UTF-16 and UTF-32, and refuses what is not text.
func findUnicode(start []byte) (encoding.Encoding, error) {
	starts := func(s string) bool { return bytes.HasPrefix(start, []byte(s)) }
	for _, f := range otherFormats {
		if starts(f.magic) {
			return nil, invalid.Errorf("the file is %s: save the table as plain CSV", f.name)
		}
	}
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// With no byte-order mark, UTF-16 shows as zeros in every other byte.
	wide := func(i int) bool { return zeros[i] > len(start)/8 && zeros[1-i] <= zeros[i]/8 }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), nil
	case starts("\xff\xfe"), starts("\xfe\xff"), wide(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), nil
	case wide(0):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), nil
	case zeros[0]+zeros[1] > len(start)/4:
		return nil, invalid.Errorf("the file is not text: save the table as plain CSV")
	}
	return nil, nil
}
