package manifest

import (
	"fmt"
	"io"
	"os"
)

// ErrTooLarge is worded to follow a file's name.
var ErrTooLarge = fmt.Errorf("is past the limit of %d MiB for a file", MaxFileSize>>20)

// FileName is how messages name a path.
func FileName(path string) string {
	if path == Stdin {
		return "<stdin>"
	}
	return path
}

// ReadText returns a file that is no manifest as UTF-8. It takes the same encodings, up to the same size.
func ReadText(path string, stdin io.Reader) ([]byte, error) {
	from, name := stdin, FileName(path)
	if path != Stdin {
		file, err := os.Open(path)
		if err != nil {
			return nil, unreadable(name, err)
		}
		defer func() { _ = file.Close() }() // It is only read.
		from = file
	}
	content, err := io.ReadAll(io.LimitReader(from, MaxFileSize+1))
	if err != nil {
		return nil, unreadable(name, err)
	}
	if len(content) > MaxFileSize {
		return nil, fmt.Errorf("%s %w", name, ErrTooLarge)
	}
	if content, err = asText(content); err != nil {
		return nil, unreadable(name, err)
	}
	return content, nil
}
