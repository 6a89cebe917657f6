package table

import (
	"strconv"
	"strings"
	"testing"
)

func TestSpellingsOfNumbers(t *testing.T) {
	for mark, spellings := range map[Decimal]map[string]string{
		Point: {
			"1,234,567.5": "1.2345675e+06", "12,34,567": "1.234567e+06", "1'234.5": "1234.5", "1 234.5": "1234.5", "1\u202f234": "1234",
			"(1,234.50)": "-1234.5", "($5)": "-5", "-$5": "-5", "5-": "-5", "−5": "-5", "+5": "5", "１２": "12", "1.5E+03": "1500",
			".5": "0.5", "5.": "5", "(0)": "0",
			"1,23": "", "0,123": "", "1,2345": "", "1.2.3": "", "--5": "", "(-5)": "", "5%": "", "NaN": "", "Inf": "", "0x10": "",
			"1_000": "", "1e999": "", "5k": "", "1e": "", "$": "", "1 2": "",
		},
		Comma: {"1.234.567,5": "1.2345675e+06", "1 234,5": "1234.5", "1,234": "1.234", "1.234": "1234", "5,5 €": "5.5", "1.5": ""},
	} {
		for text, want := range spellings {
			if want = "a " + want; want == "a " {
				want = "line 2: quantity …"
			}
			e := example{content: "id\tqty\na\t" + text, want: want}
			records, notes := readText(t, e.content, Options{Decimal: mark})
			e.check(t, records, notes)
		}
	}
}

func TestAPercentageIsExactlyItsDecimal(t *testing.T) {
	var file, want strings.Builder
	file.WriteString("id,vol\n")
	for n := 1; n < 1000; n++ {
		file.WriteString("a," + strconv.FormatFloat(float64(n)/10, 'f', 1, 64) + "%\n")
		want.WriteString("|a " + strconv.FormatFloat(float64(n)/1000, 'g', -1, 64))
	}
	if got, _ := readText(t, file.String(), Options{}); "|"+got != want.String() {
		t.Errorf("got %s", got)
	}
}

func TestTheWholeFileSettlesTheDecimalMark(t *testing.T) {
	const open = "unusable: line 2 has quantity…--decimal point or --decimal comma"
	checkExamples(t, []example{
		{name: "open", content: "id;qty\na;1.500\n", want: open},
		{name: "open with commas", content: "id,qty\na,\"1,500\"\n", want: open},
		{name: "a later comma", content: "id;qty\na;1.500\nb;2,5\n", want: "a 1500|b 2.5"},
		{name: "a later point", content: "id;qty\na;1.500\nb;2.5\n", want: "a 1.5|b 2.5"},
		{name: "another column", content: "id;qty;vol\na;1,500;0.250\n", want: "a 1500 0.25"},
		{name: "commas separate", content: "id,qty\na,1.500\n", want: "a 1.5"},
		{
			name: "the seconds of a time", content: "id\ttime\tqty\na\t2013-01-01T22:00:00.295Z\t86.655\n",
			want: "a 86.655 2013-01-01T22:00:00.295Z", note: "read with a decimal point",
		},
		{name: "but not for a comma", content: "id;qty;time\na;86,655;2013-01-01T22:00:00.295Z\n", want: open},
		{name: "both marks", content: "id;qty\na;1.500\nb;2,5\nc;2.5\n", want: "unusable: …the file has both…"},
		{name: "the odd one fails", content: "id;qty\na;1,5\nb;2,5\nc;2.5\n", want: "a 1.5|b 2.5|line 4: …decimal comma, as line 2…"},
		{name: "a flag's own number", content: "id\na\n", options: Options{Defaults: map[string]string{"quantity": "1,500"}}, want: "line 2: …use --decimal"},
	})
}
