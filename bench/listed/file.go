package main

import (
	"bufio"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/calculator/render"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// file times what `tickmark price FILE --format csv` does, on one core.
func (s *settings) file(ctx context.Context) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	dir, err := os.MkdirTemp("", "tickmark-bench-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	path, random, text := filepath.Join(dir, "europeans.csv"), rand.New(rand.NewPCG(1, 2)), []byte("id,type,spot,strike,years,vol,rate,yield\n")
	between := func(low, high float64) float64 { return low + (high-low)*random.Float64() }
	for i := range s.Rows {
		text = fmt.Appendf(text, "T%07d,%s,%.2f,%.0f,%.4f,%.4f,%.4f,%.4f\n", i, []string{"call", "put"}[random.IntN(2)],
			between(80, 120), between(60, 140), between(0.02, 2), between(0.1, 0.6), between(0.001, 0.06), between(0.001, 0.03))
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return err
	}
	var ours, bare times
	for range 3 {
		err = errors.Join(err, bare.take(func() error { return bareCopy(path, io.Discard) }), ours.take(func() error {
			failed, err := calculator.PriceEach(ctx, importer.Rows(ctx, path, table.Options{}), render.NewPrinter(io.Discard, render.CSV))
			if err == nil && failed > 0 {
				err = fmt.Errorf("%d rows failed", failed)
			}
			return err
		}))
	}
	a, b, n := slices.Min(ours), slices.Min(bare), time.Duration(s.Rows)
	fmt.Printf("| A file of %d Europeans, for each row | Tickmark | Bare Go | Ratio | Target |\n|---|--:|--:|--:|--:|\n", s.Rows)
	fmt.Printf("| CSV in and out, one core | %s | %s | %s | ≤ 2 |\n", short(a/n), short(b/n), ratio(a, b))
	return err
}

// bareCopy parses the same six numbers of each row and prints six of full length, with no checks and no pricing.
func bareCopy(path string, to io.Writer) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	in, out := csv.NewReader(bufio.NewReaderSize(f, 1<<16)), bufio.NewWriterSize(to, 1<<16)
	in.ReuseRecord = true
	if _, err := in.Read(); err != nil {
		return err
	}
	for {
		record, err := in.Read()
		if errors.Is(err, io.EOF) {
			return out.Flush()
		} else if err != nil {
			return err
		}
		row := append(append(out.AvailableBuffer(), record[0]...), ",ok"...)
		for _, cell := range record[2:] {
			x, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				return err
			}
			row = strconv.AppendFloat(append(row, ','), x/0.7654321, 'g', -1, 64)
		}
		if _, err := out.Write(append(row, ",0,closed-form\n"...)); err != nil {
			return err
		}
	}
}
