//! `exit_codes`, `require` and `reject`: how to tell that a simulation ended well.

use super::{outputs, staging};
use crate::spec::document::{Node, Section, Value};
use crate::spec::{JobError, Program, Protocol, Success, TextRule, keys};

const EXAMPLE: &str = "write { regex = 'Normal termination', file = \"run.lst\" }";

pub(super) fn read(section: Section<'_>, program: &Program) -> Result<Success, JobError> {
    if !matches!(program, Program::Command { protocol, .. } if *protocol != Protocol::Stream) {
        section.refuse(&["exit_codes"], "is only for a command that runs once for each point")?;
    }
    Ok(Success {
        exit_codes: section.read("exit_codes", exit_codes)?.unwrap_or(Success::default().exit_codes),
        require: section.read("require", rules)?.unwrap_or_default(),
        reject: section.read("reject", rules)?.unwrap_or_default(),
    })
}

fn exit_codes(node: &Node) -> Result<Vec<u8>, JobError> {
    let codes = node.list()?.iter().map(|code| Ok(code.integer(0..=255)? as u8));
    let mut codes = codes.collect::<Result<Vec<u8>, JobError>>()?;
    if codes.is_empty() {
        return Err(node.error("with no exit code, nothing can succeed", "write exit_codes = [0, 1]"));
    }
    codes.sort_unstable();
    codes.dedup();
    Ok(codes)
}

fn rules(node: &Node) -> Result<Vec<TextRule>, JobError> {
    match &node.value {
        Value::List(items) => items.iter().map(rule).collect(),
        _ => Ok(vec![rule(node)?]),
    }
}

fn rule(node: &Node) -> Result<TextRule, JobError> {
    match node.value {
        Value::Text(_) => Ok(TextRule { regex: outputs::regex(node, EXAMPLE)?, file: None }),
        Value::Table(_) => {
            let section = Section::open(Some(node), keys::TEXT_RULE)?;
            let regex = section.read("regex", |regex| outputs::regex(regex, EXAMPLE))?;
            let regex =
                regex.ok_or_else(|| node.error(format!("`{}` has no `regex`", node.path), EXAMPLE))?;
            Ok(TextRule { regex, file: section.read("file", staging::produced_path)? })
        }
        _ => Err(node.mistyped("a table", EXAMPLE)),
    }
}
