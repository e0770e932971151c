//! What a run, a variable and an output may be called.

use crate::spec::JobError;
use crate::spec::document::{Node, Place};
use crate::spec::limits::{LONGEST_NAME, LONGEST_RUN_NAME};

pub(super) fn run_name(node: Option<&Node>, default: &str) -> Result<String, JobError> {
    let Some(node) = node else { return Ok(mended(default)) };
    let name = node.text()?;
    let fit = mended(name);
    if fit == name {
        return Ok(fit);
    }
    let help = format!(
        "it also names a directory: use up to {LONGEST_RUN_NAME} bytes and no slash, \
         and start with neither . nor -\ntry \"{fit}\""
    );
    Err(node.error(format!("\"{}\" cannot be the name of a run", name.escape_debug()), help))
}

/// The nearest name that suits a directory and a command's argument.
fn mended(name: &str) -> String {
    let name = name.replace(|character: char| matches!(character, '/' | '\\') || character.is_control(), "-");
    let name = name
        .trim_start_matches(|character: char| matches!(character, '.' | '-') || character.is_whitespace());
    match name[..name.floor_char_boundary(LONGEST_RUN_NAME)].trim_end() {
        "" => "job".to_owned(),
        name => name.to_owned(),
    }
}

/// `kind` is "a variable" or "an output".
pub(super) fn check(name: &str, kind: &str, place: &Place) -> Result<(), JobError> {
    let is_unfit = |character: char| matches!(character, '{' | '}') || character.is_control();
    if name.is_empty() || name.len() > LONGEST_NAME || name.trim() != name || name.contains(is_unfit) {
        let help = format!("use 1 to {LONGEST_NAME} bytes, with no braces, and no space at either end");
        return Err(place.error(format!("\"{}\" cannot be the name of {kind}", name.escape_debug()), help));
    }
    Ok(())
}
