//! How large a job may be. docs/job-file.md lists these.

use crate::outcome::{Failure, FailureKind};

pub const LARGEST_JOB_FILE: usize = 2 << 20;
pub const LONGEST_RUN_NAME: usize = 100;
pub const LONGEST_NAME: usize = 200;
/// Each element of an array counts.
pub const MOST_VARIABLES: usize = 10_000;
pub const MOST_CHOICES: usize = 10_000;
/// Of all variables together, with an array's counted once for each element.
pub const MOST_CHOICES_IN_ALL: usize = 1_000_000;
/// Beyond this, an `f64` cannot hold every half step between integers.
pub const LARGEST_INTEGER: i64 = 1_000_000_000_000_000;
pub(crate) const MOST_OBJECTIVES: usize = 8;
pub const MOST_CONSTRAINTS: usize = 1_000;
pub const MOST_OUTPUT_RULES: usize = 10_000;
pub const LONGEST_EXPRESSION: usize = 10_000;
/// Of all constraints together.
pub const LONGEST_CONSTRAINTS: usize = 100_000;
pub const DEEPEST_EXPRESSION: usize = 64;
pub(crate) const MOST_DERIVED: usize = 100_000;
/// On the elements of arrays, for all of a job's expressions together.
pub(crate) const MOST_OPERATIONS: usize = 5_000_000;
pub const MOST_FILES: usize = 100_000;
/// For templates, instruction files and control files, which are held in memory.
pub const LARGEST_TEMPLATE: usize = 256 << 20;
/// For `observations` and `start_from`.
pub const MOST_ROWS: usize = 1_000_000;
/// As JSON, with its observations and its files' paths.
pub const LARGEST_LOADED_JOB: usize = 448 << 20;
/// Of one evaluation: one for each observation, and others. There may be more within [`SMALL_RESULT`].
pub const MOST_OUTPUTS: usize = 1_100_000;
/// Each output counts its name and 13 bytes.
pub const SMALL_RESULT: usize = 64 << 20;
pub const LARGEST_RESULT: usize = 256 << 20;
pub const MOST_EVALUATIONS: i64 = 1_000_000_000;
pub const LARGEST_BATCH: i64 = 100_000;
pub const LONGEST_DURATION_YEARS: u64 = 10;

/// Whether an evaluation may have outputs of these names.
#[doc(hidden)]
pub fn check_outputs<'a>(names: impl Iterator<Item = &'a str>) -> Result<(), Failure> {
    let (count, bytes) = names.fold((0, 0), |(count, bytes), name| (count + 1, bytes + name.len() + 13));
    let limit = if count > MOST_OUTPUTS { SMALL_RESULT } else { LARGEST_RESULT };
    if bytes <= limit {
        return Ok(());
    }
    let message = format!(
        "the result is too large: its {count} outputs take {} MiB, and the limit for so many is {} MiB\n  \
         give only the outputs that the job needs; `collect` brings whole files",
        bytes.div_ceil(1 << 20),
        limit >> 20
    );
    Err(Failure::new(FailureKind::Output, message))
}
