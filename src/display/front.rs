//! The front of a run with several objectives, in words and as JSON.

use orebody_analysis::figures::counted;
use orebody_proto::v1::{Front, FrontObjective, FrontPoint};
use serde_json::{Map, Value, json};

use super::{printable, rounded, table};

/// `export --front` has them all.
const MOST_ROWS: usize = 10;

/// What `best` means.
pub(super) const COMPROMISE: &str =
    "its largest shortfall in any objective, as a share of the front's range, is the least";

pub(crate) fn figures(front: &Front) -> String {
    let about = if front.is_estimated { "about " } else { "" };
    format!(
        "front of {}, hypervolume {about}{}",
        counted(front.size as usize, "point"),
        rounded(front.hypervolume)
    )
}

/// Such as "cost 351.2, left 0.04".
pub(super) fn values(front: &Front, value: fn(&FrontObjective) -> Option<f64>) -> String {
    let named = front.objectives.iter().filter_map(|it| Some(format!("{} {}", it.name, rounded(value(it)?))));
    printable(&named.collect::<Vec<_>>().join(", "))
}

/// With points from all along it, the best among them.
pub(super) fn summary(front: &Front, best: u64) -> String {
    let count = front.points.len();
    let mut shown: Vec<usize> =
        (0..MOST_ROWS).map(|row| row * count.saturating_sub(1) / (MOST_ROWS - 1)).collect();
    shown.extend(front.points.iter().position(|point| point.id == best));
    shown.sort_unstable();
    shown.dedup();
    let title =
        |it: &FrontObjective| format!("{} ({})", it.name, if it.goal == "minimize" { "min" } else { "max" });
    let header =
        std::iter::once("  evaluation".to_owned()).chain(front.objectives.iter().map(title)).collect();
    let row = |point: &FrontPoint| {
        let cells =
            std::iter::once(format!("  {}", point.id)).chain(point.objectives.iter().map(|&it| rounded(it)));
        cells.chain((point.id == best).then(|| "<- the compromise".to_owned())).collect()
    };
    let rows = shown.iter().filter_map(|&index| front.points.get(index)).map(row);
    let mut text = format!("{} (up to {})\n", figures(front), values(front, |it| it.reference));
    text += &table(&std::iter::once(header).chain(rows).collect::<Vec<_>>());
    if count > shown.len() {
        text += &format!("\n  and {} more between these", count - shown.len());
    }
    let is_within = |(it, value): (&FrontObjective, &f64)| {
        it.worst.is_none_or(|worst| if it.goal == "minimize" { *value <= worst } else { *value >= worst })
    };
    if !front.points.iter().any(|point| front.objectives.iter().zip(&point.objectives).all(is_within)) {
        text += &format!("\n  none is within the worst of interest: {}", values(front, |it| it.worst));
    }
    text
}

/// Adds to the JSON of a run.
pub(super) fn add_to_json(front: &Front, run: &mut Value) {
    let by_name = |values: &mut dyn Iterator<Item = Value>| {
        Map::from_iter(front.objectives.iter().map(|it| it.name.clone()).zip(values))
    };
    if !run["best"].is_null() {
        run["best"]["objectives"] = by_name(&mut front.objectives.iter().map(|it| json!(it.at_best))).into();
        run["best"]["compromise"] = json!((front.size > 0).then_some(COMPROMISE));
    }
    let objective =
        |it: &FrontObjective| json!({ "goal": it.goal, "worst": it.worst, "reference": it.reference });
    run["objectives"] = by_name(&mut front.objectives.iter().map(objective)).into();
    run["hypervolume"] = json!(front.hypervolume);
    run["hypervolume_is_estimated"] = json!(front.is_estimated);
    let point = |point: &FrontPoint| {
        json!({
            "id": point.id,
            "objectives": by_name(&mut point.objectives.iter().map(|&value| json!(value))),
            "variables": serde_json::from_str::<Value>(&point.variables_json).unwrap_or_default(),
        })
    };
    run["front"] = front.points.iter().map(point).collect();
}
