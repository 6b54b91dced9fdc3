package main

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// checkFile finds out before a run that the file of a flag could not be written. It
// changes nothing.
func checkFile(flag, path string, inputs []string) error {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if err = touch(path, os.O_CREATE|os.O_EXCL); err == nil {
			err = os.Remove(path)
		} else if errors.Is(err, fs.ErrExist) {
			err = nil // a link to a file that is yet to be made
		}
	case err == nil && (info.Mode().IsRegular() || info.IsDir()): // opening a pipe would block
		for _, input := range inputs {
			if sameFile(path, input) {
				return invalid.Errorf("--%s would overwrite the input %s", flag, input)
			}
		}
		err = touch(path, 0)
	}
	if err != nil {
		return invalid.Errorf("--%s cannot be written: %w", flag, err)
	}
	return nil
}

// sameFile reports whether two paths name one file, which need not exist yet.
func sameFile(a, b string) bool {
	x, errA := os.Stat(a)
	y, errB := os.Stat(b)
	if errA == nil && errB == nil {
		return os.SameFile(x, y)
	}
	a, errA = filepath.Abs(a)
	b, errB = filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

func touch(path string, flag int) error {
	f, err := os.OpenFile(path, os.O_WRONLY|flag, 0o666)
	if err != nil {
		return err
	}
	return f.Close()
}

// writeFile writes beside path and then renames, so that a failure leaves what was there,
// or nothing. A link, a pipe, a device and a file in a closed folder are written in place.
func writeFile(path string, write func(io.Writer) error) error {
	old, err := os.Lstat(path)
	if err == nil && !old.Mode().IsRegular() {
		return writeInPlace(path, write)
	}
	temp := filepath.Join(filepath.Dir(path), "."+rand.Text()[:12]+".tmp")
	f, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrPermission) && old != nil {
		return writeInPlace(path, write)
	}
	if err != nil {
		return err
	}
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // not every file system has modes
	}
	if err = errors.Join(write(f), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		if failed, ok := errors.AsType[*fs.PathError](err); ok {
			failed.Path = path
		}
		return errors.Join(err, os.Remove(temp))
	}
	return nil
}

func writeInPlace(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}
