//! Gathering a study from CSV files, whose rows may be in any order.

use std::collections::{HashMap, HashSet};
use std::io::Read;

use indexmap::{IndexMap, IndexSet};
use orebody_formats::table::{Row, Table, TableError};
use orebody_formats::text::excerpt;
use orebody_shared::spec::Goal;

use super::{BATCH_MARK, Entry, Moment, Problem, Study, Trial, tidy_name};
use crate::figures::{counted, listed};

const COLUMNS: [&str; 8] =
    ["algorithm", "problem", "trial", "seconds", "objective", "evaluations", "batch", "goal"];
/// No count or time is larger, so that sums and products of them stay exact or finite.
const LARGEST_AMOUNT: f64 = 1e15;

/// Each message follows the file's name and a colon.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error(transparent)]
    Table(#[from] TableError),
    #[error("it has no rows under its header")]
    NoRows,
    #[error("line {line} has \"{text}\" in column `{column}`\n  it must be {wanted}")]
    Unfit { line: u64, column: &'static str, text: String, wanted: &'static str },
    #[error("line {line} has another goal for `{problem}` than an earlier row\n  give each problem one goal")]
    TwoGoals { line: u64, problem: String },
}

#[derive(PartialEq, Eq, Hash)]
struct Key {
    problem: usize,
    algorithm: usize,
    batch: u64,
    trial: String,
    file: usize,
}

#[derive(Default)]
pub struct Reader {
    algorithms: IndexSet<String>,
    problems: IndexMap<String, Option<Goal>>,
    /// Until the goal is settled, each `loss` holds the objective.
    trials: IndexMap<Key, Vec<Moment>>,
    files: usize,
    has_garbled_names: bool,
}

impl Reader {
    pub fn add(&mut self, csv: impl Read) -> Result<(), ReadError> {
        let mut table = Table::open(csv, &COLUMNS)?;
        let needed = |wanted: usize| table.column(wanted).ok_or_else(|| table.lacks(COLUMNS[wanted]));
        let columns = Columns {
            names: [needed(0)?, needed(1)?, needed(2)?],
            seconds: needed(3)?,
            objective: needed(4)?,
            evaluations: table.column(5),
            batch: table.column(6),
            goal: table.column(7),
        };
        let (mut row, mut rows) = (Row::default(), 0);
        while table.read_row(&mut row)? {
            let is_total = row.looks_like_total() && columns.names.iter().any(|&it| row.cell(it).is_empty());
            if !(is_total || (rows == 0 && row.looks_like_units())) {
                self.add_row(&Line { table: &table, row: &row }, &columns)?;
                rows += 1;
            }
        }
        self.files += 1;
        if rows == 0 { Err(ReadError::NoRows) } else { Ok(()) }
    }

    fn add_row(&mut self, line: &Line, columns: &Columns) -> Result<(), ReadError> {
        let [algorithm, problem, trial] = [0, 1, 2].map(|it| line.name(columns.names[it], COLUMNS[it]));
        let (algorithm, problem, trial) = (algorithm?, problem?, trial?);
        self.has_garbled_names |= columns.names.iter().any(|&it| !line.row.cell(it).is_decodable());
        let seconds = line.table.number(line.row, columns.seconds)?;
        if !(0.0..=LARGEST_AMOUNT).contains(&seconds) {
            return Err(line.unfit(
                columns.seconds,
                "seconds",
                "the time since the trial began, from 0 to 1e15",
            ));
        }
        let moment = Moment {
            seconds,
            evaluations: line.count(columns.evaluations, "evaluations")?,
            loss: match line.row.cell(columns.objective).is_missing() {
                true => f64::NAN,
                false => line.table.number(line.row, columns.objective)?,
            },
        };
        let batch = line.count(columns.batch, "batch")?.unwrap_or(1).max(1);
        let known = self.problems.entry(problem.clone());
        let (place, goal) = (known.index(), known.or_default());
        if let Some(stated) = line.goal(columns.goal)?
            && *goal.get_or_insert(stated) != stated
        {
            return Err(ReadError::TwoGoals { line: line.row.line(), problem });
        }
        let algorithm = self.algorithms.insert_full(algorithm).0;
        let key = Key { problem: place, algorithm, batch, trial, file: self.files };
        self.trials.entry(key).or_default().push(moment);
        Ok(())
    }

    /// `usual_goal` is that of the problems whose rows state none.
    pub fn finish(self, usual_goal: Goal) -> Study {
        let (algorithms, places) = self.label_algorithms();
        let problem = |(name, goal): (&String, &Option<Goal>)| Problem {
            name: name.clone(),
            goal: goal.unwrap_or(usual_goal),
            entries: Vec::new(),
        };
        let mut problems: Vec<Problem> = self.problems.iter().map(problem).collect();
        let (mut seen, mut repeated, mut worsened) = (HashSet::new(), 0, 0);
        for (key, rows) in &self.trials {
            let (problem, algorithm) = (&mut problems[key.problem], places[&(key.algorithm, key.batch)]);
            let (trial, ends_worse) = assemble(rows, problem.goal);
            if !seen.insert((key.problem, algorithm, &key.trial, trial.end().loss.to_bits())) {
                repeated += 1;
                continue;
            }
            worsened += usize::from(ends_worse && self.problems[key.problem].is_none());
            match problem.entries.binary_search_by_key(&algorithm, |entry| entry.algorithm) {
                Ok(place) => problem.entries[place].trials.push(trial),
                Err(place) => {
                    problem.entries.insert(place, Entry { algorithm, batch: key.batch, trials: vec![trial] })
                }
            }
        }
        Study { algorithms, problems, warnings: self.warnings(repeated, worsened, usual_goal) }
    }

    /// An algorithm that ran one problem with several batches counts as several.
    fn label_algorithms(&self) -> (Vec<String>, HashMap<(usize, u64), usize>) {
        let (mut first_batches, mut split) = (HashMap::new(), HashSet::new());
        for key in self.trials.keys() {
            if *first_batches.entry((key.algorithm, key.problem)).or_insert(key.batch) != key.batch {
                split.insert(key.algorithm);
            }
        }
        let mut pairs: Vec<(usize, u64)> = self.trials.keys().map(|key| (key.algorithm, key.batch)).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let mut labels = IndexSet::new();
        let place = |(algorithm, batch): (usize, u64)| {
            let name = &self.algorithms[algorithm];
            let label =
                if split.contains(&algorithm) { format!("{name}{BATCH_MARK}{batch}") } else { name.clone() };
            ((algorithm, batch), labels.insert_full(label).0)
        };
        let places = pairs.into_iter().map(place).collect();
        (labels.into_iter().collect(), places)
    }

    fn warnings(&self, repeated: usize, worsened: usize, goal: Goal) -> Vec<String> {
        let mut warnings = Vec::new();
        if repeated > 0 {
            let trials = counted(repeated, "trial");
            warnings.push(format!("left out {trials} that an earlier file has too, with the same result"));
        }
        if worsened > 0 {
            let remedy =
                if goal == Goal::Minimize { "higher is better, add" } else { "lower is better, drop" };
            warnings.push(format!(
                "in {} the last row, which is the result, is worse than an earlier one; if {remedy} --maximize",
                counted(worsened, "trial")
            ));
        }
        for names in [self.algorithms.iter().collect::<Vec<_>>(), self.problems.keys().collect()] {
            let twins = |form: fn(&str) -> String| {
                let mut seen = HashMap::new();
                names.iter().find_map(|&name| Some([seen.insert(form(name), name)?, name]))
            };
            if let Some(twins) = twins(str::to_lowercase) {
                warnings.push(format!("{} differ only in letter case, and count as two", listed(&twins)));
            } else if let Some(twins) = twins(skeleton) {
                let names = listed(&twins);
                warnings.push(format!(
                    "{names} differ only in blanks or in the alphabet of a letter, and count as two"
                ));
            }
        }
        if self.has_garbled_names {
            warnings.push("some names are in an unknown code page; save the file as CSV in UTF-8".to_owned());
        }
        warnings
    }
}

/// A name without its blanks, and with the Latin letter for each Cyrillic or Greek one of the same shape.
fn skeleton(name: &str) -> String {
    const FOREIGN: &str = "АВЕКМНОРСТХаеорсухіјѕΑΒΕΖΗΙΚΜΝΟΡΤΥΧον";
    const LATIN: &str = "ABEKMHOPCTXaeopcyxijsABEZHIKMNOPTYXov";
    let latin = |letter| {
        FOREIGN.chars().zip(LATIN.chars()).find(|pair| pair.0 == letter).map_or(letter, |pair| pair.1)
    };
    name.chars().filter(|letter| *letter != ' ').map(latin).collect()
}

/// Also says whether the result is worse than an earlier row.
fn assemble(rows: &[Moment], goal: Goal) -> (Trial, bool) {
    let oriented = |row: &Moment| {
        let loss = if row.loss.is_nan() { f64::INFINITY } else { goal.orient(row.loss) };
        Moment { loss, ..*row }
    };
    let mut moments: Vec<Moment> = rows.iter().map(oriented).collect();
    moments.sort_by(|a, b| {
        a.seconds
            .total_cmp(&b.seconds)
            .then(a.evaluations.cmp(&b.evaluations))
            .then(b.loss.total_cmp(&a.loss))
    });
    let result = moments.iter().map(|moment| moment.loss).rfind(|loss| loss.is_finite());
    let (mut best, mut spent) = (f64::INFINITY, None);
    for moment in &mut moments {
        best = best.min(moment.loss);
        spent = spent.max(moment.evaluations);
        // A value that was better than the result did not last, as a lucky one under noise does not.
        moment.loss = best.max(result.unwrap_or(best));
        moment.evaluations = moment.evaluations.and(spent);
    }
    (Trial(moments), result.is_some_and(|result| result > best))
}

struct Columns {
    names: [usize; 3],
    seconds: usize,
    objective: usize,
    evaluations: Option<usize>,
    batch: Option<usize>,
    goal: Option<usize>,
}

struct Line<'a> {
    table: &'a Table<'a>,
    row: &'a Row,
}

impl Line<'_> {
    fn name(&self, place: usize, column: &str) -> Result<String, TableError> {
        match &*tidy_name(&self.row.cell(place).text()) {
            "" => Err(TableError::EmptyCell { line: self.row.line(), column: column.to_owned() }),
            name => Ok(name.to_owned()),
        }
    }

    fn filled(&self, place: Option<usize>) -> Option<usize> {
        place.filter(|&place| !self.row.cell(place).is_missing())
    }

    fn count(&self, place: Option<usize>, column: &'static str) -> Result<Option<u64>, ReadError> {
        let Some(place) = self.filled(place) else { return Ok(None) };
        let count = match self.table.number(self.row, place) {
            // Of 1.6 and 1600, only one is a count.
            Err(TableError::AmbiguousNumber { large, .. }) => large,
            read => read?,
        };
        if count.fract() != 0.0 || !(0.0..=LARGEST_AMOUNT).contains(&count) {
            return Err(self.unfit(place, column, "a whole number, from 0 to 1e15"));
        }
        Ok(Some(count as u64))
    }

    fn goal(&self, place: Option<usize>) -> Result<Option<Goal>, ReadError> {
        let Some(place) = self.filled(place) else { return Ok(None) };
        match &*self.row.cell(place).text().to_lowercase() {
            "minimize" | "minimise" | "min" => Ok(Some(Goal::Minimize)),
            "maximize" | "maximise" | "max" => Ok(Some(Goal::Maximize)),
            _ => Err(self.unfit(place, "goal", "minimize or maximize")),
        }
    }

    fn unfit(&self, place: usize, column: &'static str, wanted: &'static str) -> ReadError {
        ReadError::Unfit {
            line: self.row.line(),
            column,
            text: excerpt(&self.row.cell(place).text()),
            wanted,
        }
    }
}
