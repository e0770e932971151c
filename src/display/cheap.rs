//! How a run's cheap model stands, in words and in JSON.

use orebody_proto::v1::CheapStatus;
use orebody_search::driver::{Role, cheap_model_role};
use serde_json::{Value, json};

use super::duration;

/// Its evaluations, and what is done with them.
pub(crate) fn facts(cheap: &CheapStatus, strategy: &str) -> Vec<(&'static str, String)> {
    let CheapStatus { ok, failed, running, pairs, .. } = cheap;
    let mut verdict = match (&*cheap.state, cheap.stop_reason.as_deref()) {
        ("unused", _) => {
            return vec![("cheap model", format!("not used by {strategy}; auto and mads use one"))];
        }
        ("testing", _) => "being compared with the true results".to_owned(),
        ("on", _) if cheap_model_role(strategy) == Some(Role::Advises) => "orders the polls".to_owned(),
        ("on", _) => "screens the proposals".to_owned(),
        (_, Some("failures")) => "no longer used: it fails too often".to_owned(),
        (_, Some("ranks")) => "no longer used: its ranks disagree with the true ones".to_owned(),
        (_, Some("time")) => "no longer used: it costs more time than it saves".to_owned(),
        (state, _) => state.to_owned(),
    };
    verdict.extend(cheap.correlation.map(|it| format!("; rank correlation {it:.2} over {pairs} points")));
    let running = if *running > 0 { format!(", {running} running") } else { String::new() };
    let counts = format!("{ok} ok, {failed} failed{running}; simulating {}", duration(cheap.seconds));
    vec![("cheap model", verdict), ("cheap runs", counts)]
}

pub(crate) fn to_json(cheap: &CheapStatus) -> Value {
    json!({
        "state": cheap.state,
        "stop_reason": cheap.stop_reason,
        "evaluations": { "ok": cheap.ok, "failed": cheap.failed, "running": cheap.running },
        "seconds": cheap.seconds,
        "rank_correlation": cheap.correlation,
        "pairs": cheap.pairs,
    })
}
