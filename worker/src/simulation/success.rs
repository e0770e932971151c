//! `require` and `reject`: text that shows whether a simulation ended well.

use orebody_formats::lines::quote;
use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::{Success, TextRule};

use super::log::Logs;
use super::outputs::{Pattern, Sources};
use super::plan::unusable;

pub(super) struct Criteria(Vec<Criterion>);

struct Criterion {
    is_required: bool,
    pattern: Pattern,
    /// `None` is stdout or stderr.
    file: Option<String>,
}

/// What each pattern of [`Criteria::printed`] has matched, and excerpts of what was printed.
pub(super) struct StreamMatches(Vec<Option<String>>, String);

impl Criteria {
    /// Those of `reject` come first, since they tell more of the cause.
    pub(super) fn new(success: &Success) -> Result<Self, Failure> {
        let criterion = |is_required, TextRule { regex, file, .. }: &TextRule| {
            let invalid = |error| unusable(format!("the regex '{regex}' is invalid: {error}"));
            Ok(Criterion { is_required, pattern: Pattern::new(regex).map_err(invalid)?, file: file.clone() })
        };
        let rejected = success.reject.iter().map(|rule| criterion(false, rule));
        let all = rejected.chain(success.require.iter().map(|rule| criterion(true, rule)));
        all.collect::<Result<_, _>>().map(Self)
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter_map(|criterion| criterion.file.as_deref())
    }

    pub(super) fn required_files(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|it| it.is_required).filter_map(|criterion| criterion.file.as_deref())
    }

    /// The patterns to look for in what the simulation prints.
    pub(super) fn printed(&self) -> impl Iterator<Item = &Pattern> {
        self.0.iter().filter(|criterion| criterion.file.is_none()).map(|criterion| &criterion.pattern)
    }

    pub(super) fn stream_matches(&self, logs: &mut Logs) -> StreamMatches {
        let seen = logs.stream_matches();
        let excerpts = if self.0.is_empty() { String::new() } else { logs.excerpts() };
        StreamMatches(seen, excerpts)
    }

    pub(super) fn check(
        &self,
        sources: &Sources,
        StreamMatches(seen, excerpts): StreamMatches,
    ) -> Result<(), Failure> {
        let mut seen = seen.into_iter();
        for Criterion { is_required, pattern, file } in &self.0 {
            let failure = |what: String| Failure::new(FailureKind::Crash, what + &excerpts);
            let (regex, place) = (pattern.as_str(), file.as_deref().unwrap_or("its output"));
            let unmet = |why: String| {
                format!("the simulation did not write '{regex}', which `require` asks for{why}")
            };
            let (found, ending) = match file {
                None => (seen.next().flatten(), String::new()),
                // A file of errors is often written only if there are some.
                Some(file) if !is_required && !sources.directory.join(file).exists() => continue,
                Some(file) => match search(sources, file, pattern) {
                    Ok(searched) => searched,
                    Err(why) if *is_required => return Err(failure(unmet(format!("\n  {why}")))),
                    Err(why) => return Err(failure(format!("`reject` cannot be checked: {why}"))),
                },
            };
            match (found, is_required) {
                (None, true) => return Err(failure(unmet(ending))),
                (Some(text), false) => {
                    return Err(failure(format!(
                        "{place} has {}, which `reject` forbids",
                        quote(text.as_bytes())
                    )));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// The first match, and a line that says how the file ends.
fn search(sources: &Sources, file: &str, pattern: &Pattern) -> Result<(Option<String>, String), String> {
    let mut found = None;
    let note = |text: &str| _ = found.get_or_insert_with(|| text.to_owned());
    let last = pattern.scan(sources.open(Some(file))?, note);
    let last = last.map_err(|error| format!("{file} cannot be read: {error}"))?;
    Ok((found, format!("\n  the last line of {file} is {}", quote(last.line()))))
}
