package table

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// Limits on a zip archive, and so on a workbook.
const (
	maxMembers       = 10_000
	maxUnpackedBytes = 16 << 30
	// Text and worksheets pack to a tenth or a fiftieth of their size. What packs maxPacking times is padding, unless
	// it is under smallBytes, which takes no time whatever it holds.
	maxPacking = 300
	smallBytes = 16 << 20
)

// openZip opens a workbook, or else puts the chosen members of an archive in the place of the source.
func (t *Table) openZip() error {
	content, size, err := t.whole()
	if err != nil {
		return err
	}
	archive, err := zip.NewReader(content, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no member is ever written under its name
		return fmt.Errorf("it is not a readable xlsx workbook or zip archive (%w); it may be cut short", err)
	}
	if err := checkSizes(archive.File); err != nil {
		return err
	}
	if slices.ContainsFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, "[Content_Types].xml") }) {
		if err := checkWorkbook(t.source.ctx, archive.File); err != nil {
			return err
		}
		return t.openWorkbook(io.NewSectionReader(content, 0, size))
	}
	if t.unzipped {
		return errors.New("it is an archive within an archive; unpack it first")
	}
	members, err := chooseMembers(archive.File, t.options.Member)
	if err != nil {
		return err
	}
	t.unzipped = true
	if err := t.unpack(&joined{members: members}); err != nil {
		return err
	}
	return t.identify()
}

// unpack makes a source of what is read from the present one.
func (t *Table) unpack(content io.Reader) error {
	inner, err := spool(t.source.ctx, io.NopCloser(content))
	if err != nil {
		return err
	}
	inner.outer, t.source = t.source, inner
	return nil
}

// whole returns all of the content as a file, since a zip archive is read from its end.
func (t *Table) whole() (io.ReaderAt, int64, error) {
	raw, err := t.source.read()
	if err == nil && t.source.gzipped {
		err = t.unpack(raw)
	}
	if err == nil && t.source.pipe != nil {
		_, err = io.Copy(io.Discard, &cursor{source: t.source})
	}
	if err != nil {
		return nil, 0, err
	}
	info, err := t.source.file.Stat()
	if err != nil {
		return nil, 0, err
	}
	return t.source.file, info.Size(), nil
}

// checkSizes may trust the sizes that an archive states, because archive/zip fails a member that outgrows its own.
func checkSizes(members []*zip.File) error {
	if len(members) > maxMembers {
		return fmt.Errorf("it holds %d files; the limit is %d", len(members), maxMembers)
	}
	var packed, unpacked uint64
	for _, f := range members {
		packed, unpacked = packed+min(f.CompressedSize64, maxUnpackedBytes), unpacked+min(f.UncompressedSize64, maxUnpackedBytes+1)
		if unpacked > maxUnpackedBytes {
			return fmt.Errorf("it unpacks to more than the limit of %d GiB", maxUnpackedBytes>>30)
		}
		if err := checkPacking(packed, unpacked); err != nil {
			return fmt.Errorf("with %s, %w", Quote(f.Name), err)
		}
	}
	return nil
}

func checkPacking(packed, unpacked uint64) error {
	if unpacked > smallBytes && unpacked/maxPacking > packed {
		return fmt.Errorf("it unpacks to %d MiB, which is past the limit of %d times its size; if it is sound, unpack it first, or save it as CSV",
			unpacked>>20, maxPacking)
	}
	return nil
}

// chooseMembers returns the one file of an archive, or those that a pattern matches, in the order of their names.
func chooseMembers(all []*zip.File, pattern string) (members []*zip.File, err error) {
	var names []string
	for _, f := range all {
		base := path.Base(f.Name)
		if f.FileInfo().IsDir() || strings.HasPrefix(base, ".") || strings.HasPrefix(f.Name, "__MACOSX/") {
			continue
		}
		names = append(names, Quote(f.Name))
		if matched, _ := path.Match(pattern, base); matched || pattern == "" || pattern == f.Name { // a bad pattern matches nothing
			members = append(members, f)
		}
	}
	const shown, encrypted = 10, 1
	switch {
	case len(names) == 0:
		return nil, errors.New("it is an archive with no file in it")
	case len(members) == 0, pattern == "" && len(members) > 1:
		return nil, fmt.Errorf("the archive holds %s; choose with --member NAME, or take several of one layout with a pattern such as --member '*.csv'",
			strings.Join(names[:min(len(names), shown)], ", "))
	case slices.ContainsFunc(members, func(f *zip.File) bool { return f.Flags&encrypted != 0 }):
		return nil, errors.New("the archive has a password; unpack it first")
	}
	slices.SortFunc(members, func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	return members, nil
}

// joined reads the members of an archive one after another, with a line end between them.
type joined struct {
	members []*zip.File
	current io.ReadCloser
}

func (j *joined) Read(p []byte) (n int, err error) {
	if len(j.members) == 0 {
		return 0, io.EOF
	}
	if j.current == nil {
		j.current, err = j.members[0].Open()
	}
	if err == nil {
		n, err = j.current.Read(p)
	}
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return n, fmt.Errorf("%s in the archive is damaged: %w", Quote(j.members[0].Name), err)
	case err == nil || n > 0:
		return n, nil
	}
	err, j.current, j.members = j.current.Close(), nil, j.members[1:]
	if len(j.members) > 0 {
		n = copy(p, "\n")
	}
	return n, err
}
