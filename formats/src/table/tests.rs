use proptest::prelude::*;

use super::*;
use crate::text::Utf16;

fn column(bytes: impl AsRef<[u8]>, name: &str) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    read_column(bytes.as_ref(), name, |value| values.push(value)).map_err(|error| error.to_string())?;
    Ok(values)
}

#[test]
fn every_way_of_saving_gives_the_same_numbers() {
    let saved = [
        "well,conc\na,1.5\nb,-1234.25\n",
        "\u{FEFF}well,conc\r\na,1.5\r\nb,-1234.25",
        "well,conc\ra,1.5\rb,-1234.25\r\x1A",
        "well;conc\na;1,5\nb;-1.234,25\n;\n;\n",
        "sep=;\nwell;conc\na;1,5\nb;\u{2212}1\u{A0}234,25\n",
        "Well\tCONC \ta\na\t1,5\nb\t-1234,25\n",
        "conc\n\nwell,conc,\na,1.5,\n\n  \nb,\"-1,234.25\",\n",
        "Report, May\n,\nconc, well\n1.5, \"a, north\"\n-1.23425D+03, \"b\nsouth\"\n",
        "# well conc\n  a   1.5\n# a remark, 3\n  b  -1234.25 \n",
        "well,conc\n-,mg/L\n#1,1.5\nwell,conc\n#2,-1234.25\nTotal,-1232.75\n",
        "conc\n1,5\n-1234,25\n",
        "well|ｃｏｎｃ\na|１.５\nb|-1'234.25\n",
    ];
    for text in saved {
        assert_eq!(column(text, "conc"), Ok(vec![1.5, -1234.25]), "{text:?}");
        assert_eq!(column(Utf16::LittleEndian.encode(text), "conc"), Ok(vec![1.5, -1234.25]), "{text:?}");
    }
}

#[test]
fn names_are_found_in_any_code_page() {
    use encoding_rs::{GBK, SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
    for (name, page) in [("débit", WINDOWS_1252), ("Напор", WINDOWS_1251), ("浓度", GBK), ("表示", SHIFT_JIS)]
    {
        assert_eq!(column(page.encode(&format!("t;{name}\n1;2,5\n")).0, name), Ok(vec![2.5]));
    }
    assert_eq!(column("t,de\u{301}bit\n1,2\n", "Débit"), Ok(vec![2.0]));
    assert_eq!(column("t,\u{200B}NO3\u{2011}N\u{A0}load\n1,2\n", "no3-n load"), Ok(vec![2.0]));
    assert_eq!(column("t,Peak Flow\n1,2\n", "peak_flow"), Ok(vec![2.0]));
}

#[test]
fn the_exact_name_wins_over_another_case() {
    assert_eq!(column("T,t\n300,1\n", "t"), Ok(vec![1.0]));
    assert_eq!(column("T,t\n300,1\n", "T"), Ok(vec![300.0]));
}

#[test]
fn other_cells_settle_what_three_decimals_mean() {
    assert_eq!(column("a;x\n1;1,234\n", "x"), Ok(vec![1.234]));
    assert_eq!(column("a;x\n1;1.234\n", "x"), Ok(vec![1.234]));
    assert_eq!(column("a\tx\n0,5\t1,234\n", "x"), Ok(vec![1.234]));
    assert_eq!(column("a\tx\n0.5\t1,234\n", "x"), Ok(vec![1234.0]));
    assert_eq!(column("a,x\n\"1,2\",1.234\n", "x"), Ok(vec![1.234]));
}

#[test]
fn what_cannot_be_read_is_named() {
    let cases = [
        ("a,x\n1,\"1,234\"\n", "line 2 has \"1,234\" in column `x`, which may be 1.234 or 1234"),
        ("a;x\n0,5;1.200\n", "may be 1.2 or 1200"),
        ("a,x\n1,2,5\n", "line 2 has 3 cells, but the header has 2"),
        ("x,a,x\n1,2,3\n", "columns 1 and 3 are both named `x`"),
        ("a,x\n1,2\n\"b,3\n4,5\n", "line 3 opens a quote"),
        ("a,x\r\n1,2\r\n\r\n2,*****\r\n", "line 4 has \"*****\""),
        ("a,x\nb,NaN\nc,1\n", "line 2 has \"NaN\""),
        ("a,x\nb,3 mg\nc,1\n", "line 2 has \"3 mg\""),
        ("x,a\n#DIV/0!,b\n1,c\n", "line 2 has \"#DIV/0!\""),
        ("a,x\n1,2024-01\n", "not a finite number"),
        ("a,x\n1,2\n3\n", "line 3 has nothing in column `x`"),
        ("a,x\n", "column `x` has no values"),
        ("Results for x\na;y\n1;2\n", "no column `x`\n  line 2 has `a`, `y`"),
        ("\n \n", "it is empty"),
        ("PK\x03\x04", "save it as CSV"),
    ];
    for (text, expected) in cases {
        let message = column(text, "x").unwrap_err();
        assert!(message.contains(expected), "{text:?} gave {message}");
    }
}

#[test]
fn a_label_that_recurs_is_not_a_total() {
    assert_eq!(column("part,x\na,1\ntotal,2\na,3\ntotal,4\n", "x"), Ok(vec![1.0, 2.0, 3.0, 4.0]));
    assert_eq!(read_column(&b"part,x\na,1\nTotal,1\n"[..], "x", |_| {}).unwrap(), Some(3));
}

#[test]
fn conditions_select_rows_by_number_or_by_text() {
    let select = |conditions: &[(&str, &str)]| {
        let conditions: Vec<_> =
            conditions.iter().map(|&(heading, text)| (heading.into(), text.into())).collect();
        let (text, mut values) = (b"site,layer,x\nWeir,01,5\nmill,1,6\nweir,2.0,7\n", Vec::new());
        let read = read_selection(&text[..], Selection::column("x").only(&conditions), |it| values.push(it));
        read.map(|_| values).map_err(|error| error.to_string())
    };
    assert_eq!(select(&[("layer", "1")]), Ok(vec![5.0, 6.0]));
    assert_eq!(select(&[("site", "weir"), ("layer", "2")]), Ok(vec![7.0]));
    assert!(select(&[("site", "dam")]).unwrap_err().contains("no row has `dam` in column `site`"));
    assert!(select(&[("reach", "1")]).unwrap_err().contains("no column `reach`"));
}

#[test]
fn a_column_streams_past_the_sample() {
    let rows: String = (0..40_000).map(|index| format!("{index},{index}.5\n")).collect();
    let values = column(format!("t,x\n{rows}"), "x").unwrap();
    assert!(values.iter().enumerate().all(|(index, value)| *value == index as f64 + 0.5));
    assert_eq!(values.len(), 40_000);
}

#[test]
fn an_endless_row_is_refused() {
    let endless = b"t,x\n1,2\n".chain(io::repeat(b'7'));
    assert!(matches!(read_column(endless, "x", |_| {}), Err(TableError::LongRow { line: 3 })));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn what_a_csv_writer_wrote_comes_back(
        rows in prop::collection::vec(("[a-z=+@'\"é-][a-z,;\t\n\"' =é]{0,8}[a-z]", prop::num::f64::NORMAL), 1..8),
        separator in prop::sample::select(b",;\t".to_vec()),
    ) {
        let mut writer = csv::WriterBuilder::new().delimiter(separator).from_writer(Vec::new());
        writer.write_record(["label", "value"]).unwrap();
        for (label, value) in &rows {
            writer.write_record([spreadsheet_text(label).as_ref(), &format!("{value:e}")]).unwrap();
        }
        let bytes = writer.into_inner().unwrap();
        let mut table = Table::open(&bytes[..], &["label", "value"]).unwrap();
        let (mut row, mut read) = (Row::default(), Vec::new());
        while table.read_row(&mut row).unwrap() {
            read.push((row.cell(0).text().into_owned(), table.number(&row, 1).unwrap()));
        }
        prop_assert_eq!(read, rows);
    }

    #[test]
    fn exported_text_never_starts_a_formula(text in "[ =+@'a\t\r\n-]{0,5}") {
        prop_assert!(!spreadsheet_text(&text).trim_start().starts_with(['=', '+', '-', '@']));
    }

    #[test]
    fn any_bytes_give_finite_numbers_or_an_error(
        bytes in prop::collection::vec(prop::sample::select(b"x,;\t \"\r\n#1.e-\xFF\xFE\0".to_vec()), 0..60),
    ) {
        if let Ok(values) = column([b"x,", &bytes[..]].concat(), "x") {
            prop_assert!(!values.is_empty() && values.iter().all(|value| value.is_finite()));
        }
    }
}
