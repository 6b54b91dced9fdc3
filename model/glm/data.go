package glm

import (
	"io"

	"github.com/umcmc/umcmc/internal/input/table"
)

// Data is a table of named columns. It never changes, and many models may share it.
type Data struct{ table *table.Table }

// Column is one column for [NewData]. Set either Numbers or Text.
type Column struct {
	Name    string
	Numbers []float64 // NaN is a missing value
	Text    []string  // the levels of a factor; "" is a missing value
}

// NewData copies columns of one length into a table.
func NewData(columns ...Column) (*Data, error) {
	inputs := make([]table.Input, len(columns))
	for i, c := range columns {
		inputs[i] = table.Input{Name: c.Name, Numbers: c.Numbers, Text: c.Text}
	}
	return wrap(table.New(inputs...))
}

// Read reads delimited text with a header, such as a CSV file. It finds the
// encoding, the separator and the decimal mark for itself.
func Read(r io.Reader) (*Data, error) { return ReadSettings{}.Read(r) }

// ReadFile is [Read] for a named file.
func ReadFile(path string) (*Data, error) { return ReadSettings{}.ReadFile(path) }

// ReadSettings say what a file cannot tell of itself. The zero value suits most files.
type ReadSettings struct {
	// Missing, unless nil, replaces the spellings of a missing value, so that "NA" can
	// be a level or -999 a gap. Among numbers the usual ones still hold, and an empty
	// cell is always missing.
	Missing []string

	// Encoding names the encoding of a file that is not Unicode, such as
	// "windows-1251", "shift_jis" or "gbk".
	Encoding string
}

// Read is the function [Read] with these settings.
func (s ReadSettings) Read(r io.Reader) (*Data, error) { return wrap(table.Settings(s).Read(r)) }

// ReadFile is the function [ReadFile] with these settings.
func (s ReadSettings) ReadFile(path string) (*Data, error) {
	return wrap(table.Settings(s).ReadFile(path))
}

func wrap(t *table.Table, err error) (*Data, error) {
	if err != nil {
		return nil, err
	}
	return &Data{t}, nil
}
