//! `python = "model.py:cost"`, and the modules that lie beside a script.

use std::sync::LazyLock;

use orebody_formats::text::decode;
use regex::Regex;

use super::Warnings;
use super::program::Launch;
use super::staging::{self, Staging};
use crate::spec::document::{Node, Place, Section};
use crate::spec::files::{is_contained, normalize};
use crate::spec::{JobError, Program};
use crate::suggest;

/// More of a Python file than this is not looked at.
const LARGEST_SCRIPT: usize = 4 << 20;

static IMPORT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?m)^[ \t]*(?:from[ \t]+(\w+)[\w.]*[ \t]+import\b|import[ \t]+([\w., \t]+))")
        .expect("a valid pattern")
});

/// A quoted text that could be a file's name.
static FILE_NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"["']([A-Za-z0-9_./-]{1,200}\.[A-Za-z0-9]{1,8})["']"#).expect("a valid pattern")
});

/// Signs that a function leaves files where it runs.
const FILE_MAKERS: [&str; 4] = ["subprocess.", "from subprocess", "os.system(", "os.mkdir("];

const MOST_FILE_NAMES: usize = 200;

pub(super) fn read(node: &Node, interpreter: Option<&Node>) -> Result<Program, JobError> {
    let written = node.text()?;
    let is_name = |name: &str| {
        !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || "_.".contains(letter))
    };
    let Some((file, function)) = written.rsplit_once(':').filter(|(_, function)| is_name(function)) else {
        let help = "write the file, a colon and the function: python = \"model.py:cost\"";
        return Err(node.error(format!("\"{written}\" names no function"), help));
    };
    let file = staging::contained_path(&node.within(0..file.len()), file)?;
    let interpreter = interpreter.map(interpreter_path).transpose()?;
    Ok(Program::Python { file, function: function.to_owned(), interpreter })
}

fn interpreter_path(node: &Node) -> Result<String, JobError> {
    let path = node.text()?;
    if path.is_empty() || (path.contains('/') && !path.starts_with('/')) {
        let help =
            "workers run in directories of their own: give the whole path, or a name that is on their PATH";
        return Err(node.error(format!("the interpreter \"{path}\" would not be found"), help));
    }
    if !path.starts_with('/') && path.split_whitespace().nth(1).is_some() {
        let help = format!(
            "give the whole path of that environment's Python, which this prints:\n\
             {path} -c 'import sys; print(sys.executable)'"
        );
        return Err(node.error("`interpreter` is one program, and takes no arguments", help));
    }
    Ok(path.to_owned())
}

/// Warns of data files that the function would not find, and of files that it would find again.
pub(super) fn review(
    launch: &Launch<'_>,
    section: Section<'_>,
    staging: &Staging<'_>,
    warnings: &mut Warnings,
) {
    let Launch { program: Program::Python { file, .. }, node, .. } = launch else { return };
    let bytes = staging.head(file, LARGEST_SCRIPT);
    let source = decode(&bytes);
    let code = || source.lines().filter(|line| !line.trim_start().starts_with('#'));
    let quoted = code().flat_map(|line| FILE_NAME.captures_iter(line)).map(|found| found[1].to_owned());
    let named: indexmap::IndexSet<String> =
        quoted.filter(|name| is_contained(name)).take(MOST_FILE_NAMES).map(|name| normalize(&name)).collect();
    let unsent: Vec<String> =
        named.into_iter().filter(|path| !staging.is_sent(path) && staging.exists(path)).collect();
    if !unsent.is_empty() {
        let message = format!(
            "{file} names {}, which lies beside the job but is not sent to the workers",
            unsent.join(", ")
        );
        warnings.add(node.error(message, format!("if it reads that, write files = {unsent:?}")));
    }
    if section.get("clean_directory").is_none()
        && code().any(|line| FILE_MAKERS.iter().any(|sign| line.contains(sign)))
    {
        let message = "all points of a slot share one directory, so a point may read an earlier one's result";
        let help = "write clean_directory = true, or false if the function keeps a cache there on purpose";
        warnings.add(node.key.error(message, help));
    }
}

pub(super) fn send(
    node: &Node,
    file: &str,
    function: &str,
    staging: &mut Staging<'_>,
) -> Result<(), JobError> {
    let length = node.text()?.len();
    let file_place = node.within(0..length - function.len() - 1);
    staging.send_file(&file_place, file)?;
    let bytes = staging.head(file, LARGEST_SCRIPT);
    let source = decode(&bytes);
    let words = || source.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let first = function.split('.').next().unwrap_or(function);
    if bytes.len() < LARGEST_SCRIPT && !source.contains("import *") && !words().any(|word| word == first) {
        let defined = source.lines().filter_map(|line| line.strip_prefix("def ")?.split('(').next());
        let help = suggest::help(function, defined.map(str::trim));
        return Err(node
            .within(length - function.len()..length)
            .error(format!("{file} has no `{function}`"), help));
    }
    send_imports(&file_place, file, staging)
}

/// Sends the modules and packages beside a script that it imports, and those that they import.
pub(super) fn send_imports(place: &Place, script: &str, staging: &mut Staging<'_>) -> Result<(), JobError> {
    let folder = script.rfind('/').map_or("", |slash| &script[..=slash]);
    let mut seen = std::collections::HashSet::new();
    let mut unread = vec![script.to_owned()];
    while let Some(path) = unread.pop() {
        for module in imports(&decode(&staging.head(&path, LARGEST_SCRIPT))) {
            let base = format!("{folder}{module}");
            if !seen.insert(module) {
                continue;
            }
            if staging.exists(&format!("{base}/__init__.py")) {
                unread.extend(staging.send(place, &base)?.into_iter().filter(|path| path.ends_with(".py")));
            } else if staging.exists(&format!("{base}.py")) {
                unread.extend(staging.send(place, &format!("{base}.py"))?);
            }
        }
    }
    Ok(())
}

/// The first part of each imported name.
fn imports(source: &str) -> Vec<String> {
    let lists = IMPORT.captures_iter(source).filter_map(|found| found.get(1).or(found.get(2)));
    let names = lists
        .flat_map(|list| list.as_str().split(','))
        .filter_map(|name| name.trim().split(['.', ' ']).next());
    names.filter(|name| !name.is_empty()).map(str::to_owned).collect()
}
