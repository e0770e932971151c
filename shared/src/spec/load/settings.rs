//! `[search]`, and the keys of `[simulation]` that say how evaluations are run.

use super::{Warnings, option_error, staging};
use crate::catalog::Catalog;
use crate::spec::document::{Node, Section};
use crate::spec::limits::{LARGEST_BATCH, MOST_EVALUATIONS};
use crate::spec::{JobError, Policy, SearchSettings, keys};
use crate::suggest;

const DEFAULT_STRATEGY: &str = "auto";
const DEFAULT_GIVE_UP_AFTER: u32 = 8;

fn default_evaluations(dimension: usize, batch: Option<u32>) -> u64 {
    100.max(20 * dimension as u64).max(10 * u64::from(batch.unwrap_or(0)))
}

pub(super) fn search(
    section: Section<'_>,
    dimension: usize,
    catalog: &dyn Catalog,
    warnings: &mut Warnings,
) -> Result<SearchSettings, JobError> {
    let strategy = section.read("strategy", |node| one_of(node, "strategy", catalog.strategy_names()))?;
    let strategy = strategy.unwrap_or(DEFAULT_STRATEGY);
    let options = section.read("options", Node::options)?.unwrap_or_default();
    catalog
        .check_strategy(strategy, &options)
        .map_err(|error| option_error(error, section.get("options"), section.get("strategy")))?;

    let batch = section.read("batch", |batch| Ok(batch.integer(1..=LARGEST_BATCH)? as u32))?;
    let given = section.read("evaluations", |count| Ok(count.integer(1..=MOST_EVALUATIONS)? as u64))?;
    let evaluations = given.unwrap_or(default_evaluations(dimension, batch));
    if let (None, Some(time)) = (given, section.get("time")) {
        let message = format!("the run also stops after {evaluations} evaluations, the default");
        warnings.add(
            time.key.error(message, "to use all of the time, set `evaluations` to as many as it allows"),
        );
    }
    if let Some(doubt) = catalog.doubt_budget(strategy, &options, evaluations) {
        warnings.add(option_error(doubt, None, section.get("evaluations").or(section.get("strategy"))));
    }
    Ok(SearchSettings {
        strategy: strategy.to_owned(),
        options,
        evaluations,
        batch,
        seed: section.read("seed", |seed| Ok(seed.integer(0..=i64::MAX)? as u64))?,
        time: section.read("time", Node::duration)?.flatten(),
        target: section.read("target", Node::number)?,
        give_up_after: section
            .read("give_up_after", |count| count.count(0))?
            .unwrap_or(DEFAULT_GIVE_UP_AFTER),
        noisy: section.read("noisy", Node::flag)?.unwrap_or(false),
    })
}

/// The name of a strategy or a built-in.
pub(super) fn one_of(node: &Node, kind: &str, known: Vec<&'static str>) -> Result<&'static str, JobError> {
    let written = node.text()?;
    let found = known.iter().copied().find(|name| name.eq_ignore_ascii_case(written.trim()));
    found.ok_or_else(|| node.error(format!("unknown {kind} `{written}`"), suggest::help(written, known)))
}

pub(super) fn policy(section: Section<'_>) -> Result<Policy, JobError> {
    let usual = Policy::default();
    let count = |key, least, usual| Ok(section.read(key, |node| node.count(least))?.unwrap_or(usual));
    Ok(Policy {
        timeout: section.read("timeout", Node::duration)?.flatten(),
        retries: count("retries", 0, usual.retries)?,
        keep: section.read("keep", |keep| keep.keyword(keys::KEEPS))?.unwrap_or(usual.keep),
        collect: section.items("collect")?.iter().map(staging::produced_path).collect::<Result<_, _>>()?,
        slots: count("slots", 1, usual.slots)?,
        tags: section.items("tags")?.iter().map(tag).collect::<Result<_, _>>()?,
        duplicate_stragglers: section
            .read("duplicate_stragglers", Node::flag)?
            .unwrap_or(usual.duplicate_stragglers),
        max_lost_workers: count("max_lost_workers", 1, usual.max_lost_workers)?,
    })
}

fn tag(node: &Node) -> Result<String, JobError> {
    let tag = node.text()?;
    if tag.is_empty() || tag.contains(|character: char| character.is_whitespace() || character == ',') {
        return Err(node.error(
            format!("\"{tag}\" is not a tag"),
            "write each as one word: tags = [\"gpu\", \"licensed\"]",
        ));
    }
    Ok(tag.to_owned())
}
