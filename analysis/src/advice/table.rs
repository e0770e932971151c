//! What benchmarks/advice_table.py has measured, and what it suggests for other sizes.

use super::Kind;

/// A line through two budgets is followed for at most this factor beyond them.
const FARTHEST: f64 = 4.0;
/// The script counts no more digits than this.
const MOST_DIGITS: f64 = 4.0;
/// Beyond this many results the surrogates fit a subset, and a decision costs no more.
const LARGEST_MODEL: f64 = 4096.0;

pub(super) struct Table(Vec<Row>);

pub(super) struct Row {
    kind: String,
    variables: f64,
    batch: f64,
    evaluations: f64,
    strategy: &'static str,
    deciding_seconds: f64,
    /// On each problem, the digits of accuracy gained over a short random search.
    digits: Vec<f64>,
}

/// The rows of one kind, dimension and batch. A strategy has one for each budget, the smaller first.
pub(super) struct Cell<'a>(Vec<&'a Row>);

impl Table {
    pub(super) fn measured() -> Self {
        Self::parse(include_str!("measured.csv")).expect("a test reads the table")
    }

    pub(super) fn parse(text: &'static str) -> Option<Self> {
        let row = |line: &'static str| {
            let cells: [&str; 7] = Vec::from_iter(line.split(',')).try_into().ok()?;
            let number = |column: usize| cells[column].parse().ok();
            Some(Row {
                kind: cells[0].to_owned(),
                variables: number(1)?,
                batch: number(2)?,
                evaluations: number(3)?,
                strategy: cells[4],
                deciding_seconds: number(5)?,
                digits: cells[6].split(' ').map(|digits| digits.parse().ok()).collect::<Option<_>>()?,
            })
        };
        text.lines().skip(1).map(row).collect::<Option<_>>().map(Self)
    }

    /// The dimension counts for more than the batch.
    pub(super) fn nearest(&self, kind: Kind, variables: f64, batch: f64) -> Cell<'_> {
        let distance =
            |row: &Row| 3.0 * (row.variables / variables).ln().abs() + (row.batch / batch).ln().abs();
        let of_kind = || self.0.iter().filter(|row| row.kind == kind.name());
        let nearest = of_kind().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        Cell(
            of_kind()
                .filter(|row| {
                    nearest.is_some_and(|it| (it.variables, it.batch) == (row.variables, row.batch))
                })
                .collect(),
        )
    }
}

impl Cell<'_> {
    /// Its variables, its batch, and its smallest and largest budget.
    pub(super) fn sizes(&self) -> [f64; 4] {
        let (first, last) = (self.0[0], self.0[self.0.len() - 1]);
        [first.variables, first.batch, first.evaluations, last.evaluations]
    }

    pub(super) fn strategies(&self) -> Vec<&'static str> {
        let smallest = self.0.iter().filter(|row| row.evaluations == self.0[0].evaluations);
        smallest.map(|row| row.strategy).collect()
    }

    /// They are the same row if the strategy had only one budget.
    fn ends(&self, strategy: &str) -> Option<(&Row, &Row)> {
        let mut rows = self.0.iter().copied().filter(|row| row.strategy == strategy);
        let first = rows.next()?;
        Some((first, rows.next_back().unwrap_or(first)))
    }

    /// On each problem. Digits grow with the logarithm of the evaluations for each variable.
    /// A strategy with one budget is taken to gain as `usual` does.
    pub(super) fn digits(
        &self,
        strategy: &str,
        usual: &str,
        evaluations_per_variable: f64,
    ) -> Option<Vec<f64>> {
        let (start, own_end) = self.ends(strategy)?;
        let (small, large) =
            if own_end.evaluations > start.evaluations { (start, own_end) } else { self.ends(usual)? };
        let evaluations = (evaluations_per_variable * start.variables)
            .clamp(small.evaluations / FARTHEST, large.evaluations * FARTHEST);
        let share = (evaluations / small.evaluations).ln() / (large.evaluations / small.evaluations).ln();
        let gains = small.digits.iter().zip(&large.digits).map(|(small, large)| (large - small).max(0.0));
        let middles = start.digits.iter().zip(&own_end.digits);
        // Where a run did worse with more evaluations, that was luck, and the mean of the two stands for both.
        let digits =
            |((first, last), gain): ((&f64, &f64), f64)| first.min(first.midpoint(*last)) + share * gain;
        Some(middles.zip(gains).map(digits).map(|digits| digits.min(MOST_DIGITS)).collect())
    }

    /// Of a whole run. More variables, and more rounds for as many points, are taken to cost in proportion.
    pub(super) fn deciding_seconds(
        &self,
        strategy: &str,
        variables: f64,
        batch: f64,
        evaluations: f64,
    ) -> Option<f64> {
        let (small, large) = self.ends(strategy)?;
        let growth = (large.deciding_seconds / small.deciding_seconds).ln()
            / (large.evaluations / small.evaluations).ln();
        let growth = if growth.is_finite() { growth.clamp(1.0, 2.0) } else { 2.0 };
        let each = large.deciding_seconds / large.evaluations
            * (evaluations.min(LARGEST_MODEL) / large.evaluations).powf(growth - 1.0);
        Some(evaluations * each * (variables / large.variables).max(1.0) * (large.batch / batch).max(1.0))
    }
}
