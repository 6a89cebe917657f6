package table

import (
	"strings"
	"testing"
)

func TestLayoutsGiveTheSameRecords(t *testing.T) {
	const want = "a 1000 0.25|b -2.5 0.3"
	checkExamples(t, []example{
		{name: "clean", content: "id,quantity,vol\na,1000,0.25\nb,-2.5,0.3\n", want: want},
		{name: "semicolons", content: "id;quantity;vol\na;1.000;0,25\nb;-2,5;0,3\n", want: want},
		{name: "tabs", content: "id\tquantity\tvol\na\t1,000\t25%\nb\t(2.5)\t30 %\n", want: want},
		{name: "bars", content: "id|quantity|vol\na|1000|.25\nb|-2.5|.3", want: want},
		{name: "CRLF", content: "id,quantity,vol\r\na,1000,0.25\r\nb,-2.5,0.3\r\n", want: want},
		{name: "CR", content: "id,quantity,vol\ra,1000,0.25\rb,-2.5,0.3\r", want: want},
		{name: "case, spaces and aliases", content: " ID , QTY,Vol \n a , \"1,000\" ,0.25\nb,\u00a0-2.5,0.3\n", want: want},
		{name: "titles and empty rows", content: "sep=,\nPositions; by desk\nId,17\n,,\n\nid,qty,vol\n\na,1000,0.25\n,,\nb,-2.5,0.3\n\n", want: want},
		{name: "percent in the header", content: "id,qty,Vol (%)\na,1000,25\nb,-2.5,30%\n", want: want},
		{name: "trailing separators", content: "id,qty,vol\na,1000,0.25,\nb,-2.5,0.3,\n", want: want},
		{name: "two files joined", content: "id,qty,vol\na,1000,0.25\n# the rest\n\ufeffid,qty,vol\nb,-2.5,0.3\n", want: want},
		{name: "guarded cells", content: "id,qty,vol\n=\"a\",1000,0.25\nb,-2.5,0.3\n", want: want},
		{name: "a dash for no barrier", content: "id,qty,vol,barrier\na,1000,0.25,-\nb,-2.5,0.3,N/A\n", want: want},
		{name: "JSON Lines", content: `{"id":"a","qty":1e3,"vol":"25%"}` + "\n" + `{"vol":0.3,"ID":"b","quantity":-2.5,"barrier":null}`, want: want},
		{name: "JSON", content: "[\n{\n\"id\":\"a\",\"qty\":1000,\n\"vol\":0.25},\n{\"id\":\"b\",\"qty\":-2.5,\"vol\":0.3},\n]", want: want},
		{name: "wrapped JSON", content: `{"items":[{"id":"a","qty":1000,"vol":0.25},{"id":"b","qty":-2.5,"vol":0.3}],"next":"x"}`, want: want},
		{name: "an ignored column", content: "id,Trader,qty,vol\na,x,1000,0.25\nb,y,-2.5,0.3\n", want: want, note: `ignoring the column "Trader"`},
		{name: "an ignored member", content: `{"id":"a","desk":1}`, want: "a", note: `ignoring the column "desk"`},
		{name: "a name beats an alias", content: "id,qty,quantity\na,1,2\n", want: "a 2", note: `ignoring the column "qty"`},
		{
			name: "columns named by flags", content: "ref,barier,vol\na,90,0.25\n", want: "a 5 0.25",
			options: Options{Columns: map[string]string{"Ref": "id"}, Ignore: []string{"barier"}, Defaults: map[string]string{"quantity": "5"}},
		},
		{
			name: "a cell beats a flag", content: "id,qty\na,\nb,7\n", options: Options{Defaults: map[string]string{"quantity": "5"}},
			want: "a 5|b 7", note: "line 3 has its own quantity",
		},
	})
}

func TestUnusableFiles(t *testing.T) {
	checkExamples(t, []example{
		{name: "empty", want: "unusable: it is empty"},
		{name: "no header", content: "a,1\nb,2\n", want: "unusable: no header was found…"},
		{name: "a missing column", content: "qty,vol\n1,2\n", want: "unusable: line 1: there is no column for id"},
		{name: "a slip", content: "id,barier\na,90\n", want: `unusable: line 1: column "barier" is unknown; did you mean barrier?…--ignore…`},
		{name: "swapped letters", content: "id,vlo\na,90\n", want: "…did you mean vol?…"},
		{name: "an unknown unit", content: "id,Qty (000s)\na,90\n", want: "…a unit that is not understood; convert its values…"},
		{name: "a barrier in percent", content: "id,Barrier %\na,90\n", want: "…barrier cannot be a percentage…"},
		{name: "twice", content: "id,vol,Vol\na,1,2\n", want: `…columns "vol" and "Vol" both give vol…`},
		{name: "xls", content: "\xd0\xcf\x11\xe0....", want: "…save it as xlsx…"},
		{name: "a broken workbook", content: "PK\x03\x04....", want: "…not a readable xlsx…"},
		{name: "an endless line", content: "id\n" + strings.Repeat("x", 2*maxRowBytes), want: "unusable: line 2 is longer than the limit…"},
		{name: "no such field", content: "id\n", options: Options{Columns: map[string]string{"a": "b"}}, want: `…has no field "b"`},
		{name: "a sheet of a CSV", content: "id\n", options: Options{Sheet: "x"}, want: "…only to an xlsx…"},
		{name: "a second list", content: `{"a":[{"id":"a"}],"b":[{"id":"b"}]}`, want: "…starts a second list…"},
	})
}

func TestABadRowFailsAlone(t *testing.T) {
	checkExamples(t, []example{
		{name: "too wide", content: "id,qty,barrier\na,1,000,\nb,2,\n", want: "line 2: the row has 4 cells, but the header has 3…|b 2"},
		{name: "too narrow", content: "id,qty,barrier\na,90\nb,2,3\n", want: "line 2: the row has 2 cells…|b 2 3"},
		{name: "an open quote", content: "id,qty\n\"a,1\nb,2\nc,x\n", want: `line 2: a quote is not closed…|b 2|line 4: quantity "x" is not a number`},
		{name: "lines within a cell", content: "id,note,qty\na,\"x\ny\",1\nb,,?\n", want: "a 1|line 4: …"},
		{name: "a dash for a quantity", content: "id,qty\na,-\n", want: `line 2: quantity "-" is not a number`},
		{name: "a mangled id", content: "id\n1.23457E+15\n#REF!\n", want: "line 2: …what a spreadsheet left…|line 3: …"},
		{name: "NaN in JSON", content: "{\"id\":\"a\",\"qty\":NaN}\n{\"id\":\"b\"}", want: "line 1: malformed JSON…|b"},
		{name: "a cut object", content: "{\"id\":\"a\",\n{\"id\":\"b\"}", want: "line 1: malformed JSON…|b"},
		{name: "a cut array", content: "[{\"id\":\"a\"},\n", want: "a|line 2: the JSON array is not closed…"},
		{name: "a slip in JSON", content: "{\"id\":\"a\",\"barier\":1}\n{\"id\":\"b\"}", want: "line 1: …did you mean barrier?…|b"},
		{name: "a member twice", content: `{"id":"a","qty":1,"qty":2}`, want: "line 1: malformed JSON…"},
	})
}

func TestListsAndOtherCells(t *testing.T) {
	checkExamples(t, []example{
		{name: "text", content: "id,curve\na,3M:4%; 0.5:0.041;2027-01-15:0.042;\n", want: "a 0.25:0.04 0.5:0.041 2027-01-15:0.042"},
		{name: "an instant", content: "id,curve\na,2027-01-15T16:00:00Z:0.04\n", want: "a 2027-01-15T16:00:00Z:0.04"},
		{name: "decimal commas", content: "id;curve\na;\"0,5:4,1%;1:0,04\"\n", want: "a 0.5:0.041 1:0.04"},
		{name: "JSON", content: `{"id":"a","curve":[{"years":1,"rate":0.04},"2Y:5%"]}`, want: "a 1:0.04 2:0.05"},
		{name: "a part is missing", content: "id,curve\na,1:0.04;2\n", want: "line 2: …an entry lacks its rate"},
		{name: "a part is unknown", content: `{"id":"a","curve":[{"years":1,"rat":0.04}]}`, want: `…no use for "rat"`},
		{name: "booleans", content: "id,done\na,Yes\nb,FALSE\nc,perhaps\n", want: "a true|b false|line 4: …is not true or false"},
		{name: "meta", content: "id,meta\na,\"{\"\"k\"\":1}\"\nb,plain\n", want: `a {"k":1}|b "plain"`},
	})
}

func TestATimeOfDayIsNeverADate(t *testing.T) {
	checkExamples(t, []example{
		{name: "beside a date", content: "id,date,time\na,2026-03-02,09:30:15", options: Options{TimeZone: "UTC"}, want: "a 2026-03-02T09:30:15Z"},
		{name: "alone", content: "id,expiry\na,09:30:15", want: `line 2: expiry "09:30:15" is not a date…`},
	})
}
