mod layouts;

use crate::table::read_column;
use crate::text::Utf16;

fn column(text: impl AsRef<[u8]>, name: &str) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    read_column(text.as_ref(), name, |value| values.push(value)).map_err(|error| error.to_string())?;
    Ok(values)
}

#[test]
fn each_layout_gives_its_own_column() {
    let tables = [
        ("Flow report\nHour Flow\n1 1.5\n2 2.5\n", "Flow"),
        ("Flow\nHour Flow\n1 1.5\n2 2.5\n", "Flow"),
        ("Flow, by hour\nHour Flow\n1 1.5\n2 2.5\n", "Flow"),
        ("Flow,report\nHour,Flow\n1,1.5\n2,2.5\n", "Flow"),
        ("# Flow report\n# Hour Flow\n1 1.5\n2 2.5\n", "Flow"),
        ("Peak Flow of run 7\n\nHour Flow\n1 1.5\n2 2.5\n", "Flow"),
        ("# a b c\n1 1.5 3\n2 2.5 4\n", "b"),
        ("# t x\n     1.000      1.500\n     2.000      2.500\n", "x"),
        ("   gas     store    dC   dN\n  0.25  -31.5842  1.50  7.5\n  0.35-1050.3078  2.50  8.5\n", "dC"),
        ("   gas     store\n  1.50-1031.5842\n  2.50-1050.3078\n", "gas"),
        ("   gas    store   dN\n  1.50  31.5842  7.5\n  2.501050.3078  8.5\n", "gas"),
        ("   gas    store   dN\n  0.25  31.5842  1.5\n  0.35*********  2.5\n", "dN"),
        ("  day   rain   flow   temp\n    1    0.2    1.5    7.0\n    2           2.5    8.0\n", "flow"),
        ("  day   rain   flow   temp\n    1           1.5    7.0\n    2           2.5    8.0\n", "flow"),
        ("  day   flow   temp\n    1    1.5    7.0\n    2    2.5\n", "flow"),
        (
            "        day   flow   peak stage\nWELL      1    1.5          7.0\nWELL      2    2.5          8.0\n",
            "flow",
        ),
        ("   flow  stage\n0   1.5    7.0\n1   2.5    8.0\n", "flow"),
        ("site          flow  stage\nMill Creek     1.5    7.0\nWell 2         2.5    8.0\n", "flow"),
        ("Time (s)  Flow (m3/s)  Stage (m)\n1  1.5  7.5\n2  2.5  8.5\n", "Flow (m3/s)"),
        ("Time (s) Flow (m3/s) Stage (m)\n1 1.5 7.5\n2 2.5 8.5\n", "Flow (m3/s)"),
        ("Hour  Peak Flow  Flow\n1  7.5  1.5\n2  8.5  2.5\n", "Flow"),
        ("Date  Flow  Stage\n2020-01-01 00:00  7.5  1.5\n2020-01-01 01:00  8.5  2.5\n", "Stage"),
        ("Date Flow Stage\n1/1/2020 1:00 PM 1.5 7.5\n1/1/2020 2:00 PM 2.5 8.5\n", "Flow"),
        ("Date Time Flow\n2020-01-01 00:00 1.5\n2020-01-01 01:00 2.5", "Flow"),
        (
            "  time   flow\n   (d) (m3/s)\n  ----   ----\n     1    1.5\n\n  time   flow\n     2    2.5\n",
            "flow",
        ),
        ("time flow\ndays cms\n1 1,5\n2 2,5\nTotal 4\n", "flow"),
        ("   a     b     c\n   1   1.5   7.0\n123456   2.5   8.0\n", "b"),
        ("time\t\tflow\tstage\n10000000.5\t1.5\t7\n20000000.5\t2.5\t8\n", "flow"),
        ("\"t\" \"peak flow\"\n\"a b\" 1.5\n\"c\" 2.5\n", "peak flow"),
        ("t\u{A0} flow\n1\u{A0}000 1.5\n2\u{A0}\u{A0}2.5\n", "flow"),
        ("t flow remark\n1 1.5 dry\n2 2.5\n", "flow"),
    ];
    for (text, name) in tables {
        assert_eq!(column(text, name), Ok(vec![1.5, 2.5]), "{text}");
        let saved = Utf16::LittleEndian.encode(&text.replace('\n', "\r\n"));
        assert_eq!(column(saved, name), Ok(vec![1.5, 2.5]), "{text}");
    }
}

#[test]
fn what_is_in_doubt_is_an_error_that_names_its_line() {
    let cases = [
        ("time,H1,H2\n1,34.5,33.9\n2,3", "H1", "on line 3, is cut short"),
        ("time,H1,H2\n1,34.5,33.9\n2,3\n", "H1", "on line 3, is cut short"),
        ("  t     H1     H2\n  1  34.55  33.95\n  2  34.55  33.", "H2", "on line 3, is cut short"),
        ("t q\n1 0.1100E+03\n2 0.1200E+03\n3 0.1300E+0", "q", "on line 4, is cut short"),
        (
            "day rain flow temp\n1 0.2 1.5 7\n2 2.5 8\n3 0.1 3.5 9\n",
            "flow",
            "line 3 does not fit the header on line 1",
        ),
        ("Date                   t     dC\n2020-01-05 00:00    -9.4\n", "dC", "line 2"),
        ("      Flow        dC\nREACH 26\n", "dC", "line 2"),
        ("flow stage\nA 1.5 7.5\nB 2.5 8.5\n", "stage", "line 2 does not fit"),
        ("Time  Flow  Peak Stage\nA  1  2.5  7.5\n", "Flow", "line 2 does not fit"),
        ("    a    b    c\n    1    2    3\n    412345    6\n", "b", "line 3 does not fit"),
        (
            "  day   rain   flow\n    1    0.2    1.5\n    2           2.5\n",
            "rain",
            "line 3 has nothing in column",
        ),
        ("Flow report\nHour Level\n1 100.5\n", "Flow", "no column `Flow`\n  line 2 has `Hour`, `Level`"),
        ("Time (s)  Flow (m3/s)\n1  1.5\n", "Q", "line 1 has `Time (s)`, `Flow (m3/s)`"),
        ("  day     flow\n    1  1 234.5\n    2  2 345.5\n", "flow", "line 2"),
    ];
    for (text, name, expected) in cases {
        let message = column(text, name).unwrap_err();
        assert!(message.contains(expected), "{text:?} gave {message}");
    }
}

/// In the formats of SWAT2012's `headout.f` and `rchday.f`. With calendar dates the header is a column off.
#[test]
fn swat_reach_output_is_read() {
    let all =
        ["FLOW_INcms", "FLOW_OUTcms", "SOLPST_INmg", "SOLPST_OUTmg", "RESUSP_PSTmg", "TOT Nkg", "WTMPdegc"];
    let chosen = ["FLOW_OUTcms", "TOT Nkg", "WTMPdegc"];
    for (names, by_calendar) in [(&all[..], false), (&all, true), (&chosen, false), (&chosen, true)] {
        let times = if by_calendar { "  MO DA   YR" } else { "   MON" };
        let mut text =
            "1\n    SWAT    VER 2012/Rev 664      1/ 2/2020      9:30: 0\n\n    General Input/Output \
            section (file.cio):\n    1/2/2020 12:00:00 AM FLOW_OUTcms by day\n\n\n"
                .to_owned();
        text += &format!("       RCH      GIS{times}     AREAkm2");
        text.extend(names.iter().map(|name| format!("{name:>12}")));
        for (reach, day) in [(1, 9), (1000, 9), (1, 10)] {
            let time = if by_calendar { format!("   1 {day:2} 2001 ") } else { format!(" {day:5}") };
            text += &format!("\nREACH {reach:4} {:8}{time}  0.4250E+02", 0);
            text.extend(
                (1..=names.len())
                    .map(|it| format!(" {}0.{it}{day:03}E+04", if day == 10 { '-' } else { ' ' })),
            );
        }
        for (index, name) in names.iter().enumerate() {
            let base = 1000.0 * (index + 1) as f64;
            assert_eq!(
                column(&text, name),
                Ok(vec![base + 9.0, base + 9.0, -base - 10.0]),
                "{name} in\n{text}"
            );
        }
        assert_eq!(column(&text, "RCH"), Ok(vec![1.0, 1000.0, 1.0]));
    }
}

/// In the formats of SWMM 5's `iface.c`, which ends the last line with nothing.
#[test]
fn swmm_outflows_are_read() {
    let mut text = "SWMM5 Interface File\nFlow to the river\n300  - reporting time step in sec\n\
        2    - number of constituents as listed below:\nFLOW CMS\nTSS MG/L\n\
        1    - number of nodes as listed below:\n18\n\
        Node             Year Mon Day Hr  Min Sec FLOW       TSS       "
        .to_owned();
    for (minute, flow) in [(5, 0.0), (10, 12345.678), (15, 2.5)] {
        text += &format!("\n{:<16} 2020 01  01  00  {minute:02}  00  {flow:<10.6} {:<10.6}", 18, 7.25);
    }
    assert_eq!(column(&text, "FLOW"), Ok(vec![0.0, 12345.678, 2.5]));
    assert_eq!(column(&text, "TSS"), Ok(vec![7.25; 3]));
    assert_eq!(column(&text, "Min"), Ok(vec![5.0, 10.0, 15.0]));
}

#[test]
fn an_aligned_table_streams_past_the_sample() {
    let row = |index: u32| match index {
        30_000 => format!("REACH{index:7}{:9}{:9.1}\n", "", f64::from(index)),
        _ => format!("REACH{index:7}{:9.1}{:9.1}\n", 0.5, f64::from(index)),
    };
    let text = format!("         day     rain     flow\n{}", (0..40_000).map(row).collect::<String>());
    assert_eq!(column(text, "flow"), Ok((0..40_000).map(f64::from).collect()));
}
