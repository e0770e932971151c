//! What a strategy has found beyond a best point: local minima, or boxes of good points.

use orebody_master::NamedPoint;
use orebody_master::findings::{Findings, KeptBox, LevelSet, Minima, Minimum};
use serde_json::{Value, json};

use super::csv::{cell, text};
use super::{rounded, table};

/// `--json` and `export --findings` have them all.
const MOST_ROWS_SHOWN: usize = 8;
const MOST_VARIABLES_SHOWN: usize = 6;

/// `None` if nothing has been found yet.
pub(crate) fn summary(findings: &Findings) -> Option<String> {
    match findings {
        Findings::Minima(minima) => minima_summary(minima),
        Findings::LevelSet(set) => level_set_summary(set),
        _ => None,
    }
}

fn minima_summary(Minima { minima, omitted, miss_probability, .. }: &Minima) -> Option<String> {
    let count = minima.len() + omitted;
    let header =
        line(["id", "objective", "searches"].map(str::to_owned), minima.first()?.variables.names(), None);
    let row = |it: &Minimum| {
        let figures = [it.id.to_string(), rounded(it.objective), it.searches.to_string()];
        line(figures, it.variables.values().map(short).collect(), Some(it.feasible))
    };
    let listed = listing(header, minima.iter().map(row), count);
    let mut text = format!("{count} local {}\n{listed}", if count == 1 { "optimum" } else { "optima" });
    if let Some(probability) = miss_probability {
        text += &format!(
            "\nby the strategy's model, it has missed the optimum with probability {probability:.1e}"
        );
    }
    Some(text)
}

fn level_set_summary(set: &LevelSet) -> Option<String> {
    let count = set.boxes.len() + set.omitted;
    let header = line(["estimate", "volume"].map(str::to_owned), set.boxes.first()?.min.names(), None);
    let row = |it: &KeptBox| {
        let sides = it
            .min
            .values()
            .zip(it.max.values())
            .map(|(min, max)| format!("{} to {}", short(min), short(max)));
        line([it.estimate.map_or("-".to_owned(), rounded), rounded(it.volume)], sides.collect(), it.feasible)
    };
    Some(format!(
        "kept {count} {} with {}% of the space, after iteration {}\n\
         the probability that they hold some of its best {}% is at least {}\n{}",
        if count == 1 { "box" } else { "boxes" },
        rounded(100.0 * set.volume),
        set.iterations,
        rounded(100.0 * set.quantile),
        rounded(set.probability),
        listing(header, set.boxes.iter().map(row), count),
    ))
}

fn line<const N: usize>(
    figures: [String; N],
    mut places: Vec<String>,
    feasible: Option<bool>,
) -> Vec<String> {
    if places.len() > MOST_VARIABLES_SHOWN {
        places.splice(MOST_VARIABLES_SHOWN.., ["…".to_owned()]);
    }
    let note = if feasible == Some(false) { "infeasible" } else { "" };
    [vec![String::new()], figures.to_vec(), places, vec![note.to_owned()]].concat()
}

fn listing(header: Vec<String>, rows: impl Iterator<Item = Vec<String>>, count: usize) -> String {
    let shown = table(&std::iter::once(header).chain(rows.take(MOST_ROWS_SHOWN)).collect::<Vec<_>>());
    if count > MOST_ROWS_SHOWN { format!("{shown}\n  and {} more", count - MOST_ROWS_SHOWN) } else { shown }
}

fn short(value: &Value) -> String {
    match value {
        Value::String(word) => word.clone(),
        _ => value.as_f64().filter(|_| value.is_f64()).map_or_else(|| value.to_string(), rounded),
    }
}

/// A finding as it is exported. It repeats the figures of the whole, so that a file stands alone.
pub(crate) struct Row<'a> {
    figures: Vec<(&'static str, Value)>,
    variables: Option<&'a NamedPoint>,
    /// A box's.
    corners: Option<[&'a NamedPoint; 2]>,
}

/// With the number of worse ones that were not stored.
pub(crate) fn rows(findings: &Findings) -> (Vec<Row<'_>>, usize) {
    match findings {
        Findings::Minima(all) => {
            (all.minima.iter().map(|one| Row::of_minimum(one, all)).collect(), all.omitted)
        }
        Findings::LevelSet(set) => (set.boxes.iter().map(|one| Row::of_box(one, set)).collect(), set.omitted),
        _ => (Vec::new(), 0),
    }
}

impl<'a> Row<'a> {
    fn of_minimum(minimum: &'a Minimum, all: &Minima) -> Self {
        let mut figures = vec![
            ("id", json!(minimum.id)),
            ("objective", json!(minimum.objective)),
            ("feasible", json!(minimum.feasible)),
            ("searches", json!(minimum.searches)),
        ];
        figures.extend(all.miss_probability.map(|probability| ("miss_probability", json!(probability))));
        Self { figures, variables: Some(&minimum.variables), corners: None }
    }

    fn of_box(kept: &'a KeptBox, set: &LevelSet) -> Self {
        let figures = vec![
            ("volume", json!(kept.volume)),
            ("estimate", json!(kept.estimate)),
            ("feasible", json!(kept.feasible)),
            ("replications", json!(kept.replications)),
            ("quantile", json!(set.quantile)),
            ("probability", json!(set.probability)),
        ];
        Self { figures, variables: kept.variables.as_ref(), corners: Some([&kept.min, &kept.max]) }
    }

    pub(crate) fn json(&self) -> Value {
        let corners = self.corners.iter().flat_map(|[min, max]| [("min", json!(min)), ("max", json!(max))]);
        self.figures.iter().cloned().chain(corners).chain([("variables", json!(self.variables))]).collect()
    }

    /// A box whose points all failed has no variables of its own, but its corners have the same names.
    fn names(&self) -> Vec<String> {
        self.corners.map(|[min, _]| min).or(self.variables).map(NamedPoint::names).unwrap_or_default()
    }

    fn header(&self) -> Vec<String> {
        let figures: Vec<String> = self.figures.iter().map(|&(name, _)| name.to_owned()).collect();
        let names = self.names();
        let own = names
            .iter()
            .map(|name| if figures.contains(name) { format!("variable.{name}") } else { text(name) });
        let corners = ["min", "max"].into_iter().filter(|_| self.corners.is_some());
        let corners = corners.flat_map(|corner| names.iter().map(move |name| format!("{corner}.{name}")));
        figures.iter().cloned().chain(own).chain(corners).collect()
    }

    fn cells(&self) -> Vec<String> {
        let mut cells: Vec<String> = self.figures.iter().map(|(_, value)| cell(value)).collect();
        match self.variables {
            Some(variables) => cells.extend(variables.values().map(cell)),
            None => cells.extend(self.names().iter().map(|_| String::new())),
        }
        cells.extend(self.corners.iter().flatten().flat_map(|corner| corner.values()).map(cell));
        cells
    }
}

/// A header, and a line for each row. `start_from` reads the minima back.
pub(crate) fn csv(rows: &[Row<'_>]) -> Vec<Vec<String>> {
    rows.first().map(Row::header).into_iter().chain(rows.iter().map(Row::cells)).collect()
}
