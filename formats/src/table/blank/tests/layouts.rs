//! Tables in many layouts, written from known values.

use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};

use super::column;

const HEADINGS: [&str; 10] =
    ["t", "Flow", "dC", "Stage (m)", "Peak Flow", "H1", "storage", "TOT Nkg", "Q_out", "conc [mg/L]"];
const TITLES: [&str; 6] =
    ["", "{}\n", "{} report\n", "Model run 12: {}, by day\n\n", "1\n Results for {}\n\n", "{} 2020\n"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Style {
    /// Fields of one width. A number that is too wide becomes stars.
    Fortran(usize),
    /// A blank and a field. A number that is too wide pushes the rest of its row.
    PrintfRight(usize),
    PrintfLeft(usize),
    /// Each column as wide as its widest cell, with this gap.
    FittedRight(usize),
    FittedLeft(usize),
    FittedCentre(usize),
    /// Not aligned: the cells with this gap between them.
    Joined(usize),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Label {
    None,
    Unheaded,
    Names,
    DateAndTime,
}

#[derive(Clone, Debug)]
struct Truth {
    headings: Vec<&'static str>,
    /// Empty where there is no value.
    rows: Vec<Vec<String>>,
    style: Style,
    label: Label,
    title: &'static str,
    has_rule: bool,
}

fn truths() -> impl Strategy<Value = Truth> {
    let style = prop_oneof![
        (11..14usize).prop_map(Style::Fortran),
        (8..14usize).prop_map(Style::PrintfRight),
        (8..14usize).prop_map(Style::PrintfLeft),
        (1..4usize).prop_map(Style::FittedRight),
        (1..4usize).prop_map(Style::FittedLeft),
        (2..4usize).prop_map(Style::FittedCentre),
        (1..4usize).prop_map(Style::Joined),
    ];
    let cell = (-1.0..1.0f64, prop_oneof![8 => 0..4i32, 1 => 4..8i32], 0..12u8);
    let cells = prop::collection::vec(prop::collection::vec(cell, 6), 1..7);
    let labels = select(vec![Label::None, Label::Unheaded, Label::Names, Label::DateAndTime]);
    let headings = subsequence(HEADINGS.to_vec(), 2..=6).prop_shuffle();
    let extras = (select(TITLES.to_vec()), any::<bool>(), any::<bool>());
    (headings, cells, prop::array::uniform6(0..5usize), style, labels, extras).prop_map(
        |(headings, cells, formats, style, label, (title, has_rule, has_gaps))| {
            let write = |(column, &(fraction, power, chance)): (usize, &(f64, i32, u8))| {
                let value = fraction * 10f64.powi(power);
                match formats[column] {
                    _ if has_gaps && chance == 0 => String::new(),
                    4 => format!("{value:.3e}").replace('e', "E+0").replace("+0-", "-0"),
                    decimals => format!("{value:.decimals$}"),
                }
            };
            let rows =
                cells.iter().map(|row| row.iter().take(headings.len()).enumerate().map(write).collect());
            Truth { rows: rows.collect(), headings, style, label, title, has_rule }
        },
    )
}

impl Truth {
    fn lines(&self) -> Vec<String> {
        let labelled = |row: Option<usize>, cells: Vec<String>| {
            let label = match (self.label, row) {
                (Label::None, _) => return cells,
                (Label::Unheaded, None) => String::new(),
                (Label::Unheaded, Some(_)) => "REACH".to_owned(),
                (Label::Names, None) => "site".to_owned(),
                (Label::Names, Some(row)) => {
                    ["Weir", "Mill Creek", "Well 2", "Springfield"][row % 4].to_owned()
                }
                (Label::DateAndTime, None) => "Date".to_owned(),
                (Label::DateAndTime, Some(row)) => format!("2020-01-05 {row:02}:00"),
            };
            [vec![label], cells].concat()
        };
        let header = labelled(None, self.headings.iter().map(|&it| it.to_owned()).collect());
        let rows = self.rows.iter().enumerate().map(|(row, cells)| labelled(Some(row), cells.clone()));
        let table: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
        let field = |(column, cell): (usize, &String)| {
            let widest = table.iter().map(|row| row[column].len()).max().unwrap();
            match self.style {
                Style::Joined(_) if cell.is_empty() => String::new(),
                Style::Joined(gap) => format!("{cell}{:gap$}", ""),
                Style::FittedRight(gap) => format!("{cell:>widest$}{:gap$}", ""),
                Style::FittedLeft(gap) => format!("{cell:<widest$}{:gap$}", ""),
                Style::FittedCentre(gap) => format!("{cell:^widest$}{:gap$}", ""),
                _ if column == 0 && self.label != Label::None => format!("{cell:<widest$} "),
                Style::Fortran(width) if cell.len() > width => "*".repeat(width),
                Style::Fortran(width) => format!("{cell:>width$}"),
                Style::PrintfRight(width) => format!(" {cell:>width$}"),
                Style::PrintfLeft(width) => format!("{cell:<width$} "),
            }
        };
        let line =
            |row: &Vec<String>| row.iter().enumerate().map(field).collect::<String>().trim_end().to_owned();
        table.iter().map(line).collect()
    }

    fn text(&self, name: &str) -> String {
        let mut lines = self.lines();
        if self.has_rule {
            lines.insert(1, "-".repeat(lines[0].len()));
        }
        self.title.replace("{}", name) + &lines.join("\n") + "\n"
    }

    fn has_gaps(&self) -> bool {
        self.rows.iter().flatten().any(String::is_empty)
    }

    /// No reader could tell this table from another one with other values.
    fn is_ambiguous(&self) -> bool {
        let has_phrases = self.headings.iter().any(|heading| heading.contains(' '));
        let has_more_words = matches!(self.label, Label::Unheaded | Label::Names);
        let is_all_empty = |row: &Vec<String>| row.iter().all(String::is_empty);
        self.rows.iter().any(is_all_empty)
            || match self.style {
                Style::Joined(1) => {
                    has_more_words && (has_phrases || self.has_gaps())
                        || (has_phrases && self.label != Label::None)
                }
                Style::Joined(_) => self.label == Label::Unheaded && self.has_gaps(),
                // A heading that is too wide pushes the others off their columns.
                Style::PrintfRight(width) | Style::PrintfLeft(width) => {
                    let is_empty = |column: usize| self.rows.iter().all(|row| row[column].is_empty());
                    self.headings.iter().any(|it| it.len() > width) && (0..self.headings.len()).any(is_empty)
                }
                _ => false,
            }
    }

    /// Nothing touches, overflows or is missing, and two blanks part the columns.
    fn is_roomy(&self) -> bool {
        let widest =
            self.rows.iter().flatten().map(String::len).chain(self.headings.iter().map(|it| it.len())).max();
        !self.has_gaps()
            && match self.style {
                Style::Fortran(width) => widest < Some(width - 1),
                Style::PrintfRight(width) | Style::PrintfLeft(width) => widest < Some(width),
                Style::FittedRight(gap) | Style::FittedLeft(gap) | Style::FittedCentre(gap) => gap > 1,
                Style::Joined(gap) => gap > 1 && self.label != Label::Unheaded,
            }
    }
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 2000, ..crate::seeded() })]

    #[test]
    fn a_column_gives_its_values_or_an_error_that_names_a_line(truth in truths(), which: Index) {
        prop_assume!(!truth.is_ambiguous());
        let index = which.index(truth.headings.len());
        let (name, text) = (truth.headings[index], truth.text(truth.headings[index]));
        let values: Option<Vec<f64>> = truth.rows.iter().map(|row| row[index].parse().ok()).collect();
        match column(&text, name) {
            Ok(read) => prop_assert_eq!(Some(read), values, "{} in\n{}", name, text),
            Err(error) => prop_assert!(error.contains("line ") && !truth.is_roomy(), "{name} in\n{text}{error}"),
        }
    }
}

/// Fields of a width, flush left or right, with a gap after each.
fn fields() -> impl Strategy<Value = (usize, bool, &'static str)> {
    (select(vec![0, 0, 6, 8, 10, 12, 15, 16]), any::<bool>(), select(vec![" ", " ", "  ", "    "]))
}

fn in_fields(cells: &[String], (width, is_left, gap): (usize, bool, &str)) -> String {
    let field =
        |cell: &String| if is_left { format!("{cell:<width$}{gap}") } else { format!("{cell:>width$}{gap}") };
    cells.iter().map(field).collect::<String>() + "\n"
}

proptest! {
    #![proptest_config(proptest::test_runner::Config { cases: 1000, ..crate::seeded() })]

    #[test]
    fn one_word_for_each_cell_is_read_however_the_header_and_the_rows_are_spaced(
        (text, name, values) in plain_tables(),
    ) {
        match column(&text, &name) {
            Ok(read) => prop_assert_eq!(read, values, "{} in\n{}", name, text),
            // The labels' heading may come to stand over numbers, as if the labels had none.
            Err(error) => prop_assert!(error.contains("line ") && text.contains("site"), "{name} in\n{text}{error}"),
        }
    }
}

/// A table, a heading, and the values under that.
fn plain_tables() -> impl Strategy<Value = (String, String, Vec<f64>)> {
    let names = subsequence(vec!["t", "Flow", "dC", "H1", "storage", "concentration"], 2..=5).prop_shuffle();
    let numbers = prop::collection::vec(prop::array::uniform5(-200.0..2000.0f64), 1..6);
    let marks = (select(vec!["", "", " ", "# ", "#"]), any::<bool>(), 0..4usize, any::<Index>());
    (names, numbers, fields(), fields(), marks).prop_map(
        |(names, numbers, above, below, (mark, has_label, decimals, which))| {
            let line = |label: &str, cells: Vec<String>, format| {
                in_fields(
                    &has_label.then(|| label.to_owned()).into_iter().chain(cells).collect::<Vec<_>>(),
                    format,
                )
            };
            let cells = |row: &[f64; 5]| {
                row[..names.len()].iter().map(|it| format!("{it:.decimals$}")).collect::<Vec<_>>()
            };
            let mut text =
                mark.to_owned() + &line("site", names.iter().map(|&it| it.to_owned()).collect(), above);
            text.extend(numbers.iter().map(|row| line("w7", cells(row), below)));
            let index = which.index(names.len());
            (
                text,
                names[index].to_owned(),
                numbers.iter().map(|row| cells(row)[index].parse().unwrap()).collect(),
            )
        },
    )
}
