package table

import "testing"

func checkCells(t *testing.T, header string, o Options, want string, cells ...string) {
	t.Helper()
	for _, text := range cells {
		e := example{content: "id\t" + header + "\na\t" + text, want: want}
		records, notes := readText(t, e.content, o)
		e.check(t, records, notes)
	}
}

func TestSpellingsOfDates(t *testing.T) {
	checkCells(t, "expiry", Options{}, "a 2026-03-20",
		"2026-03-20", "2026/3/20", "20260320", "20.03.2026", "3/20/2026", "3/20/26", "20-Mar-26", "20MAR2026", "March 20th, 2026",
		"Fri Mar 20 2026", "20 of March 2026", "46101", "46101.0", "2026-03-20 00:00:00", "3/20/2026 12:00 AM", "2026年3月20日")
	checkCells(t, "expiry", Options{}, "line 2: expiry …", "2026-02-30", "13/13/2026", "March 2026", "soon", "2026", "0", "1926-03-20", "20-03-26")
	checkCells(t, "expiry", Options{DateOrder: YearFirst}, "a 2026-03-20", "26-03-20", "2026-03-20")
}

func TestSpellingsOfInstants(t *testing.T) {
	const want = "a 2026-03-20T20:00:00Z"
	checkCells(t, "time", Options{}, want,
		"2026-03-20T20:00:00Z", "2026-03-20 16:00:00-04:00", "2026-03-20T16:00-0400", "2026-03-21 01:30 +05:30", "20260320T200000Z",
		"2026-03-20 20:00:00 UTC", "March 20, 2026 at 4:00 PM EDT", "3/20/2026 4:00 pm ET", "Fri, 20 Mar 2026 20:00:00 GMT",
		"2026-03-20 21:00 Europe/Berlin", "1774036800", "1774036800000", "1774036800000000", "1774036800000000000")
	checkCells(t, "time", Options{TimeZone: "America/New_York"}, want, "2026-03-20 16:00", "46101.666666667", "2026-03-20T20:00:00Z")
	checkCells(t, "time", Options{TimeZone: "America/New_York", TimeOfDay: "4:00 PM"}, want, "2026-03-20", "46101")
	checkCells(t, "Time (ET)", Options{}, want, "2026-03-20 16:00")
	checkCells(t, "date\ttime", Options{TimeZone: "UTC"}, want, "2026-03-20\t20:00", "20 Mar 2026\t8:00:00 PM", "46101\t0.833333333333")
	checkCells(t, "time", Options{}, "a 2026-03-20T20:00:00.123456Z", "2026-03-20T20:00:00.123456789Z", "1774036800.123456", "2026-03-20 20:00:00,123456Z")
}

func TestTimesThatCannotBeKnown(t *testing.T) {
	newYork := Options{TimeZone: "America/New_York"}
	checkCells(t, "time", Options{}, "unusable: line 2 …has no time zone…--time-zone…", "2026-03-20 16:00", "46101.5")
	checkCells(t, "time", Options{}, "line 2: …--time-of-day…", "2026-03-20")
	checkCells(t, "time", Options{}, "line 2: …several meanings…", "2026-03-20 16:00 IST")
	checkCells(t, "time", Options{}, "line 2: …not in use…", "2026-07-01 16:00 EST")
	checkCells(t, "time", newYork, "line 2: …came twice…", "2026-11-01 01:30")
	checkCells(t, "time", newYork, "line 2: …never came…", "2026-03-08 02:30")
	checkCells(t, "time", newYork, "line 2: …no such time of day", "2026-03-08 25:00", "2026-03-08 13:00 PM")
	checkCells(t, "time", Options{TimeZone: "EST"}, "unusable: --time-zone…", "2026-03-20 16:00")
}

func TestTheWholeFileSettlesTheOrderOfDates(t *testing.T) {
	checkExamples(t, []example{
		{name: "open", content: "id,expiry\na,03/04/2026\n", want: "unusable: line 2 has expiry…--date-order dmy or --date-order mdy"},
		{name: "the flag", content: "id,expiry\na,03/04/2026\n", options: Options{DateOrder: MonthFirst}, want: "a 2026-03-04"},
		{name: "a later day", content: "id,expiry\na,03/04/2026\nb,25/04/2026\n", want: "a 2026-04-03|b 2026-04-25"},
		{name: "a later month", content: "id,expiry\na,03/04/2026\nb,04/25/2026\n", want: "a 2026-03-04|b 2026-04-25"},
		{name: "the same either way", content: "id,expiry\na,04/04/2026\n", want: "a 2026-04-04"},
		{name: "both", content: "id,expiry\na,03/04/2026\nb,04/25/2026\nc,25/04/2026\n", want: "unusable: …the file has both…"},
		{name: "against the flag", content: "id,expiry\na,25/04/2026\n", options: Options{DateOrder: MonthFirst}, want: "line 2: …order of --date-order"},
		{name: "all at once", content: "id;qty;time\na;1.500;03/04/2026 09:30\n", want: "unusable: …--decimal…--date-order…--time-zone…"},
	})
}
