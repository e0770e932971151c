//! Outputs as they were read. One without a finite value fails its point only if the job uses it.

use orebody_formats::number::NumberError;
use orebody_shared::outcome::{Failure, FailureKind, Outputs};
use serde_json::{Map, Value};

#[derive(Debug, Default)]
pub(crate) struct Reading {
    pub outputs: Outputs,
    /// Each with the failure that it is, if it is used.
    pub undefined: Vec<(String, Failure)>,
    /// The answer's nested objects. One that the observations name is a series.
    pub objects: Map<String, Value>,
}

impl Reading {
    /// Text that is not even meant as a number shows that the output was misread, and always fails.
    pub(crate) fn add(
        &mut self,
        name: &str,
        value: Result<f64, NumberError>,
        place: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        match value {
            Ok(value) => _ = self.outputs.insert(name.to_owned(), value),
            Err(cause) => {
                let failure = unusable_value(name, &cause, &place());
                if !cause.is_not_finite() {
                    return Err(failure);
                }
                self.add_undefined(name, failure);
            }
        }
        Ok(())
    }

    pub(crate) fn add_undefined(&mut self, name: &str, failure: Failure) {
        self.outputs.shift_remove(name);
        self.undefined.push((name.to_owned(), failure));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.outputs.is_empty() && self.undefined.is_empty()
    }

    pub(crate) fn finish(self, mut is_used: impl FnMut(&str) -> bool) -> Result<Outputs, Failure> {
        let Self { outputs, undefined, .. } = self;
        let mut is_fatal = |name: &str| outputs.is_empty() || (!outputs.contains_key(name) && is_used(name));
        match undefined.into_iter().find(|(name, _)| is_fatal(name)) {
            Some((_, failure)) => Err(failure),
            None => Ok(outputs),
        }
    }
}

pub(super) fn unusable_value(name: &str, cause: &NumberError, place: &str) -> Failure {
    Failure::new(FailureKind::Output, format!("`{name}` is unusable: {cause}\n  in {place}"))
}
