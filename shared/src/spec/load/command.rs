//! `command` and `commands`, and the files that they name.

use super::staging::{Staging, Template, contained_path};
use super::{Warnings, python};
use crate::spec::JobError;
use crate::spec::document::{Node, Value};
use crate::spec::files::{is_contained, normalize, starts_itself};

const SCRIPT_EXTENSIONS: [&str; 13] =
    ["py", "sh", "bash", "r", "jl", "m", "pl", "rb", "js", "lua", "tcl", "awk", "jar"];

const SHELL_OPERATORS: [&str; 8] = ["|", "<", ">", ">>", "2>", "2>&1", "&&", "||"];

pub(super) fn steps(node: &Node) -> Result<&[Node], JobError> {
    let help = "write each step as a list: commands = [[\"mesh\", \"{x}\"], [\"solve\"]]";
    let steps = node.list()?;
    // ["solver", "-v"] would otherwise be two programs.
    match steps.iter().find(|step| !matches!(step.value, Value::List(_))) {
        Some(step) => Err(step.mistyped("a list of commands", help)),
        None if steps.is_empty() => Err(node.error("`commands` names no program", help)),
        None => Ok(steps),
    }
}

pub(super) fn arguments(node: &Node) -> Result<Vec<String>, JobError> {
    if let Value::Text(line) = &node.value
        && line.trim().contains(char::is_whitespace)
    {
        return Err(node.mistyped("a list of arguments", &as_list(line)));
    }
    let words = node.list()?.iter().map(|item| Ok(item.word()?.to_owned()));
    let arguments = words.collect::<Result<Vec<_>, JobError>>()?;
    if arguments.first().is_none_or(|program| program.trim().is_empty()) {
        return Err(node.error("`command` names no program", "write command = [\"./simulate\", \"{x}\"]"));
    }
    Ok(arguments)
}

/// How to write a line of shell as a command.
fn as_list(line: &str) -> String {
    let needs_shell = line.contains(['|', '<', '>', '&', ';', '$', '*', '"', '\'', '\n']);
    let words = if needs_shell { vec!["sh", "-c", line] } else { line.split_whitespace().collect() };
    let quoted: Vec<String> =
        words.into_iter().map(|word| serde_json::Value::from(word).to_string()).collect();
    format!("no shell sees it, so write command = [{}]", quoted.join(", "))
}

pub(super) fn send(
    steps: &[Node],
    templates: &[Template],
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<(), JobError> {
    for (index, step) in steps.iter().enumerate() {
        send_step(step.list()?, index > 0, templates, staging, warnings)?;
    }
    let is_broken = |path: &&str| {
        let is_for_shell = path.ends_with(".sh") || path.ends_with(".bash");
        is_for_shell
            && staging
                .head(path, 1024)
                .split(|&byte| byte == b'\n')
                .next()
                .is_some_and(|line| line.ends_with(b"\r"))
    };
    let sent = staging.sent(templates);
    if let Some((step, path)) = steps.first().zip(sent.iter().map(|file| file.path.as_str()).find(is_broken))
    {
        let help = format!("a shell takes them for part of each line; convert it: sed -i 's/\\r$//' {path}");
        warnings.add(step.key.error(format!("{path} has Windows line ends"), help));
    }
    Ok(())
}

/// A step that `is_later` may run what an earlier one has made, such as a compiled model.
fn send_step(
    items: &[Node],
    is_later: bool,
    templates: &[Template],
    staging: &mut Staging<'_>,
    warnings: &mut Warnings,
) -> Result<(), JobError> {
    let is_filled = |written: &str| templates.iter().any(|template| template.target == normalize(written));
    for (position, item) in items.iter().enumerate() {
        let written = item.word()?;
        let may_be_made = is_later && !written.contains(' ') && !staging.exists(&normalize(written));
        if is_filled(written) || (may_be_made && !SHELL_OPERATORS.contains(&written)) {
            continue;
        }
        if position == 0 {
            send_program(item, written, staging)?;
        }
        // An argument may be a line for a shell.
        let words = written.split(|letter: char| letter.is_whitespace() || ";|&()".contains(letter));
        for word in words.filter(|word| *word != written).chain([written]).filter(|word| !is_filled(word)) {
            send_if_program(item, word, staging)?;
        }

        let path = normalize(written);
        let is_local = !written.starts_with(['/', '-']) && !written.contains(['{', ' ']);
        if staging.is_sent(&path) {
            continue;
        } else if position == 1 && is_local && is_script(&path) && is_interpreter(items[0].word()?) {
            return Err(staging.missing(&item.place, &contained_path(&item.place, written)?));
        } else if !written.starts_with('/') && staging.exists(&path) {
            let message = format!("{path} is not sent to the workers");
            warnings.add(item.error(message, "if the simulation reads it, add it to `files`"));
        } else if SHELL_OPERATORS.contains(&written) {
            let line = items.iter().filter_map(|item| item.word().ok()).collect::<Vec<_>>().join(" ");
            warnings.add(item.error(format!("the program gets `{written}` as an argument"), as_list(&line)));
        }
    }
    Ok(())
}

/// Sends a script beside the job, or a program that another one starts, as in `mpirun ./solver`.
fn send_if_program(item: &Node, word: &str, staging: &mut Staging<'_>) -> Result<(), JobError> {
    let path = normalize(word);
    if !is_contained(word) || !(is_script(word) || word.starts_with("./")) || !staging.exists(&path) {
        return Ok(());
    }
    let is_started = word.starts_with("./") && starts_itself(&staging.head(&path, 4));
    if is_started || is_script(word) {
        staging.send_file(&item.place, &path)?;
    }
    if is_started {
        staging.make_executable(&path);
    }
    if path.ends_with(".py") { python::send_imports(&item.place, &path, staging) } else { Ok(()) }
}

fn is_script(path: &str) -> bool {
    path.rsplit_once('.')
        .is_some_and(|(_, extension)| SCRIPT_EXTENSIONS.contains(&extension.to_lowercase().as_str()))
}

fn is_interpreter(program: &str) -> bool {
    let name = program.rsplit('/').next().unwrap_or(program);
    name.starts_with("python") || ["sh", "bash", "Rscript", "julia", "perl", "ruby", "node"].contains(&name)
}

/// An absolute path, and a name that is not beside the job, are the workers' to find.
fn send_program(item: &Node, written: &str, staging: &mut Staging<'_>) -> Result<(), JobError> {
    let path = normalize(written);
    let is_beside = staging.exists(&path);
    let is_line = written.split_whitespace().nth(1).is_some() && !is_beside;
    if is_line && (!written.starts_with('/') || written.contains(" -") || written.contains(" {")) {
        return Err(item.error("the program and its arguments are in one text", as_list(written)));
    }
    if written.starts_with('/') || written.contains('{') || (!written.contains('/') && !is_beside) {
        return Ok(());
    }
    contained_path(&item.place, written)?;
    staging.send_file(&item.place, &path)?;

    let head = staging.head(&path, 256);
    let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default();
    if head.starts_with(b"#!") && first_line.ends_with(b"\r") {
        let help = format!("Linux cannot start such a script; convert it: sed -i 's/\\r$//' {path}");
        return Err(item.error(format!("{path} has Windows line ends"), help));
    }
    // Archives and Windows folders lose the run bit.
    if starts_itself(&head) {
        staging.make_executable(&path);
    }
    if written.contains('/') && !staging.is_executable(&path) {
        let help = "put its interpreter first, as in [\"python3\", \"model.py\"], or start it with a #! line";
        return Err(item.error(format!("{path} is not a program that can be started"), help));
    }
    Ok(())
}
