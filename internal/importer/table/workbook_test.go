package table

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

// workbook builds an xlsx file for a test.
type workbook struct {
	*excelize.File
	t *testing.T
}

func (w workbook) must(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w workbook) row(sheet, at string, cells ...any) {
	_, err := w.NewSheet(sheet)
	w.must(err)
	w.must(w.SetSheetRow(sheet, at, &cells))
}

func (w workbook) format(cell, format string) {
	style, err := w.NewStyle(&excelize.Style{CustomNumFmt: &format})
	w.must(err)
	w.must(w.SetCellStyle("Sheet1", cell, cell, style))
}

func TestWorkbooks(t *testing.T) {
	expiry := time.Date(2026, 4, 3, 0, 0, 0, 0, time.UTC)
	twoSheets := func(w workbook) {
		for _, sheet := range []string{"Live", "Old"} {
			w.row(sheet, "A1", "id")
			w.row(sheet, "A2", sheet)
		}
	}
	for _, c := range []struct {
		example
		fill func(workbook)
	}{
		{example{name: "stored values, not shown ones", want: `1001 -1234.5678 0.255 2026-04-03 true|line 7: quantity "?" is not a number`}, func(w workbook) {
			w.row("Sheet1", "A1", "Positions")
			w.row("Sheet1", "B3", "ID", "Qty", "Vol", "Expiration", "Done")
			w.row("Sheet1", "B4", 1001, -1234.5678, 0.255, expiry, true)
			w.row("Sheet1", "B7", "b", "?")
			w.format("C4", "#,##0;(#,##0)")
			w.format("D4", "0%")
			w.format("E4", "dd/mm/yy")
		}},
		{example{name: "percent in the header", want: "a 0.25|b 0.3"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "Vol %")
			w.row("Sheet1", "A2", "a", 25)
			w.row("Sheet1", "A3", "b", 0.3)
			w.format("B3", "0%")
		}},
		{example{name: "a percent sign that is only a label", want: "a 0.005|b 0.25|c 0.004|d -0.005"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "vol")
			w.row("Sheet1", "A2", "a", 0.5)
			w.row("Sheet1", "A3", "b", 25)
			w.row("Sheet1", "A4", "c", 0.004)
			w.row("Sheet1", "A5", "d", -0.5)
			w.format("B2", `0.0"%"`)
			w.format("B3", `0\%`)
			w.format("B4", "0%")
			w.format("B5", `0.00" %";(0.00" %")`)
		}},
		{example{name: "text with decimal commas", want: "a 1125|b 1.125|c 2.5"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "qty")
			w.row("Sheet1", "A2", "a", "1.125")
			w.row("Sheet1", "A3", "b", 1.125)
			w.row("Sheet1", "A4", "c", "2,5")
		}},
		{example{name: "a barrier shown as a percentage", want: "line 2: …cannot be a percentage…"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "barrier")
			w.row("Sheet1", "A2", "a", 0.9)
			w.format("B2", "0%")
		}},
		{example{name: "a number kept as text", want: "unusable: line 2 has quantity…--decimal…"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "qty")
			w.row("Sheet1", "A2", "a", "1.500")
		}},
		{example{name: "times", options: Options{TimeZone: "Asia/Tokyo"}, want: "a 2026-04-03T00:30:01.25Z|b 2026-04-02T15:00:00Z"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "time")
			w.row("Sheet1", "A2", "a", expiry.Add(9*time.Hour+30*time.Minute+1250*time.Millisecond))
			w.row("Sheet1", "A3", "b", expiry)
		}},
		{example{name: "dates from 1904", want: "a 2026-04-03"}, func(w workbook) {
			w.must(w.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: new(true)}))
			w.row("Sheet1", "A1", "id", "expiry")
			w.row("Sheet1", "A2", "a", 46115-1462)
		}},
		{example{name: "a formula never calculated", want: "a", note: "calculate and save the workbook"}, func(w workbook) {
			w.row("Sheet1", "A1", "id", "barrier")
			w.row("Sheet1", "A2", "a")
			w.must(w.SetCellFormula("Sheet1", "B2", "9*10"))
		}},
		{example{name: "two sheets fit", want: "unusable: …choose one with --sheet"}, twoSheets},
		{example{name: "one is chosen", options: Options{Sheet: "old"}, want: "Old"}, twoSheets},
		{example{name: "no such sheet", options: Options{Sheet: "New"}, want: `unusable: --sheet must name one of…"Live"…`}, twoSheets},
		{example{name: "one is hidden", want: "Live", note: `reading the sheet "Live"`}, func(w workbook) {
			twoSheets(w)
			w.must(w.SetSheetVisible("Old", false))
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			w, path := workbook{excelize.NewFile(), t}, filepath.Join(t.TempDir(), "book.xlsx")
			defer w.Close()
			c.fill(w)
			w.must(w.SaveAs(path))
			records, notes := readPath(t, path, c.options)
			c.check(t, records, notes)
		})
	}
}
