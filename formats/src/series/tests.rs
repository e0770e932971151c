use proptest::prelude::*;

use super::*;

fn times(texts: &[&str], order: Option<DateOrder>) -> Result<Vec<String>, String> {
    let mut axis = Axis::default();
    let read = texts.iter().try_for_each(|text| axis.push(text)).and_then(|()| axis.finish(order));
    Ok(read.map_err(|error| error.to_string())?.iter().map(Time::to_string).collect())
}

fn read(text: &str, time: &[&str], observed: &[&str]) -> Result<Vec<f64>, String> {
    let time: Vec<String> = time.iter().map(|&name| name.to_owned()).collect();
    let observed: Vec<Time> = observed.iter().map(|text| Time::parse(text).unwrap()).collect();
    let series = Series::read(text.as_bytes(), Selection::column("Q"), &time, None);
    series.and_then(|series| series.at(&observed)).map_err(|error| error.to_string())
}

#[test]
fn every_spelling_gives_its_time() {
    let spellings = [
        (
            "2001-01-31",
            "2001-01-31|2001/1/31|2001.01.31|31/01/2001|1/31/2001|31.1.2001|31. 1. 2001|31-01-01|1/31/01",
        ),
        (
            "2001-01-31",
            "31 Jan 2001|31-JAN-01|January 31st, 2001|Wed, 31 Jan 2001|JAN-31-2001|31JAN2001|2001-Jan-31",
        ),
        (
            "2001-01-31",
            "2001-031|2001年1月31日|2001-01-31T00:00:00Z|2001-01-30 24:00|1/31/2001 12:00 AM|2001\u{2011}01\u{2011}31",
        ),
        ("2001-03-01", "2001-03|Mar 2001|03/2001|1. März 2001|1 de marzo de 2001|01.03.2001"),
        ("2001-01-31T18:30", "2001-01-31 18:30|31/1/2001 6:30:00 p.m.|20010131T1830|2001 01 31 18 30 00"),
        (
            "2001-01-31T18:30",
            "2001-01-31T19:30:00+01:00|2001-01-31 13:30 -0500|2001-01-31 18:30:00.000000000 UTC",
        ),
        ("1985-12-31T23:59:01.500", "31.12.85 23:59:01,5"),
        ("36:05", "36:05:00"),
        ("0.25", "2.5D-01|.25"),
    ];
    for (time, texts) in spellings {
        for text in texts.split('|').chain([time]) {
            assert_eq!(times(&[text], None), Ok(vec![time.to_owned()]), "{text}");
        }
    }
}

#[test]
fn the_column_or_the_job_says_whether_the_day_comes_first() {
    assert_eq!(times(&["01/02/2001", "13/02/2001"], None).unwrap()[0], "2001-02-01");
    assert_eq!(times(&["01/02/2001", "01/13/2001"], None).unwrap()[0], "2001-01-02");
    assert_eq!(times(&["01/02/2001"], Some(DateOrder::MonthFirst)).unwrap()[0], "2001-01-02");
    let cases = [
        (&["01/01/2001", "01/02/2001"][..], None, "\"01/02/2001\" may be 2001-02-01 or 2001-01-02"),
        (&["13/01/2001", "01/13/2001"], None, "has the day first, but"),
        (&["13/01/2001"], Some(DateOrder::MonthFirst), "in the order that `dates` gives"),
        (&["2001-02-29"], None, "neither a date nor a number"),
        (&["2001-01-01 25:00"], None, "neither"),
        (&["2001-01-01 10:00 CET"], None, "neither"),
        (&["0001-01-01 00:00+14:00"], None, "neither"),
        (&["9998-12-31 24:00"], None, "neither"),
        (&["277777:46:40 -14"], None, "neither"),
        (&["Jan 01"], None, "neither"),
        (&["2001-01-01", "7"], None, "which are dates"),
    ];
    for (texts, order, expected) in cases {
        let message = times(texts, order).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn observed_times_find_their_rows() {
    let days = ["2001-02-01", "2001-01-31"];
    let tables = [
        ("date,Q\n2001-01-30,NaN\n2001-01-31,1.5\n2001-02-01,2.5\nTotal,4\n", &["date"][..]),
        ("date;Q\n1.2.2001;2,5\n31.1.2001;1,5\n", &["date"]),
        ("date Q\n20010131 1.5\n20010201 2.5\n", &["date"]),
        ("date,Q\n36922,1.5\n36923,2.5\n", &["date"]),
        ("Date  Q\n01/31/2001 00:00  1.5\n01/31/2001 12:00  9\n02/01/2001 00:00  2.5\n", &["date"]),
        ("Date Time Q\n01/31/2001 00:00 1.5\n02/01/2001 00:00 2.5\n", &["Date", "Time"]),
        ("MO DA   YR    Q\n 1 31 2001  1.5\n 2  1 2001  2.5\n", &["YR", "MO", "DA"]),
        ("yr,jday,Q\n2001,31,1.5\n2001,32,2.5\n", &["yr", "jday"]),
    ];
    for (text, time) in tables {
        assert_eq!(read(text, time, &days), Ok(vec![2.5, 1.5]), "{text}");
    }
    assert_eq!(read("t,Q\n1e-17,1\n0.1,2\n0.20000000298,3\n", &["t"], &["0", "0.2"]), Ok(vec![1.0, 3.0]));
    assert_eq!(read("date,Q\n2001-01-31,1.5\n", &["date"], &["20010131"]), Ok(vec![1.5]));
}

#[test]
fn a_time_without_its_one_value_is_named() {
    let cases = [
        ("t,Q\n1,5\n2,6\n", "3", "lacks 1 of the 1 observed times, first 3\n  its own times run from 1 to 2"),
        ("t,Q\n1000000,5\n1000001,6\n", "1000002", "lacks 1"),
        ("t,Q\n2001-01-31 12:00,5\n", "2001-01-31", "the nearest is 2001-01-31T12:00"),
        ("t,Q\n1,5\n", "2001-01-31", "its times are numbers, such as 1, but the observations' are dates"),
        ("t,Q\n1,5\n1,6\n", "1", "two values for 1, on lines 2 and 3"),
        ("t,Q\n1,5\n2,****\n", "2", "no finite number for 2, on line 3"),
        ("t,Q\n1,5\nsoon,6\n", "1", "\"soon\" on line 3 is neither"),
        ("t,Q,h\n1,5.5,1\n2,6", "2", "on line 3, is cut short"),
        ("day,Q\n1,5\n", "1", "no column `t`"),
    ];
    for (text, observed, expected) in cases {
        let message = read(text, &["t"], &[observed]).unwrap_err();
        assert!(message.contains(expected), "{text:?} gave {message}");
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn what_jiff_writes_comes_back(
        minutes in 0..50_000_000i64,
        format in prop::sample::select(vec!["%F %T", "%d/%m/%Y %R", "%e %B %Y %I:%M %p", "%a %b %d %Y %R", "%Y-%j %R", "%d.%m.%y %R"]),
    ) {
        let moment = jiff::civil::datetime(1970, 1, 1, 0, 0, 0, 0) + jiff::SignedDuration::from_mins(minutes);
        let read = times(&[&moment.strftime(format).to_string()], Some(DateOrder::DayFirst)).unwrap();
        prop_assert_eq!(read[0].parse::<jiff::civil::DateTime>().unwrap(), moment);
        prop_assert_eq!(Time::parse(&read[0]).unwrap().position(), 60.0 * minutes as f64);
    }
}
