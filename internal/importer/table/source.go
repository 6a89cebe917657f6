package table

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
)

// source is a file's bytes, to be read from the start any number of times. What comes from a pipe is copied to a
// temporary file as it is first read.
type source struct {
	ctx  context.Context
	file *os.File
	pipe *io.PipeReader // nil for a regular file
	size int64          // of what has been copied from the pipe

	gzipped bool
	outer   *source // that this one is unpacked from
}

// openSource opens a path, or stdin if the path is "-".
func openSource(ctx context.Context, path string, stdin io.Reader) (*source, error) {
	if path == "-" {
		return spool(ctx, io.NopCloser(stdin))
	}
	file, err := os.Open(path)
	if failure, ok := errors.AsType[*os.PathError](err); ok {
		return nil, failure.Err // the caller names the file
	}
	info, err := file.Stat()
	if err == nil && info.IsDir() {
		err = errors.New("it is a folder; name a file")
	}
	switch {
	case err != nil:
		return nil, errors.Join(err, file.Close())
	case info.Mode().IsRegular():
		return &source{ctx: ctx, file: file}, nil
	}
	return spool(ctx, file)
}

func spool(ctx context.Context, from io.ReadCloser) (*source, error) {
	file, err := os.CreateTemp("", "tickmark-input-")
	if err != nil {
		return nil, errors.Join(fmt.Errorf("keep a copy of the input: %w", err), from.Close())
	}
	_ = os.Remove(file.Name()) // the open file lives on, and no crash can leave it behind
	// Unlike a read of stdin, a read of this pipe can be interrupted.
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		defer from.Close()
		_, err := io.Copy(writer, from)
		writer.CloseWithError(err)
	}()
	return &source{ctx: ctx, file: file, pipe: reader}, nil
}

func (s *source) close() error {
	if s.pipe != nil {
		s.pipe.Close()
	}
	if s.outer != nil {
		return errors.Join(s.file.Close(), s.outer.close())
	}
	return s.file.Close()
}

// cursor is one reading of a source.
type cursor struct {
	*source
	offset int64
}

func (c *cursor) Read(p []byte) (n int, err error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	if c.pipe != nil && c.offset == c.size {
		n, err = c.pipe.Read(p)
		if _, err := c.file.Write(p[:n]); err != nil {
			return 0, fmt.Errorf("keep a copy of the input: %w", err)
		}
		c.size += int64(n)
	} else if n, err = c.file.ReadAt(p, c.offset); n > 0 {
		err = nil
	}
	c.offset += int64(n)
	return n, err
}

const bufferBytes = 64 << 10

// read returns the content from its start, unpacked if it is gzip.
func (s *source) read() (*bufio.Reader, error) {
	packed := &cursor{source: s}
	r := bufio.NewReaderSize(packed, bufferBytes)
	if s.gzipped = startsWith(r, "\x1f\x8b"); !s.gzipped {
		return r, nil
	}
	unpacked, err := gzip.NewReader(r)
	return bufio.NewReaderSize(&inflated{from: unpacked, packed: packed}, bufferBytes), err
}

// inflated holds gzip to the limit on packing.
type inflated struct {
	from   io.Reader
	packed *cursor
	size   uint64
}

func (i *inflated) Read(p []byte) (int, error) {
	if err := checkPacking(uint64(i.packed.offset), i.size); err != nil {
		return 0, err
	}
	n, err := i.from.Read(p)
	i.size += uint64(n)
	return n, err
}

func startsWith(r *bufio.Reader, prefix string) bool {
	head, _ := r.Peek(len(prefix)) // a failure shows again at the next read
	return bytes.Equal(head, []byte(prefix))
}
