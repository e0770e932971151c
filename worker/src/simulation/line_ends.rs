//! Finds a script with Windows line ends, whose errors never name their cause.

use std::fs::File;
use std::io::Read;

use orebody_shared::outcome::{Failure, FailureKind};
use orebody_shared::spec::Simulation;

use super::diagnosis;
use super::plan::{Plan, normal};

const HEAD_BYTES: u64 = 1024;
const MOST_FILES: usize = 200;
const SHELLS: [&str; 7] = ["sh", "bash", "dash", "ksh", "zsh", "csh", "tcsh"];

/// Names such a script in the failure, if the job has one.
pub(super) fn explain(failure: &mut Failure, simulation: &Simulation, plan: &Plan) {
    if failure.is_workers_fault() || failure.message.contains("Windows line ends") {
        return;
    }
    let words: Vec<&str> = simulation.commands().flatten().flat_map(|word| word.split_whitespace()).collect();
    let is_for_shell = |path: &str| {
        let follows_shell = |pair: &[&str]| is_shell(pair[0]) && normal(pair[1]) == normal(path);
        path.rsplit_once('.').is_some_and(|(_, extension)| SHELLS.contains(&extension))
            || words.windows(2).any(follows_shell)
    };
    // Other languages mind only a #! line, and only if the system reads it.
    let is_broken = |path: &str, head: &[u8]| {
        let line = String::from_utf8_lossy(head.split(|&byte| byte == b'\n').next().unwrap_or_default());
        let minds = |line: &str| failure.kind == FailureKind::Launch || line.split_whitespace().any(is_shell);
        line.ends_with('\r') && (is_for_shell(path) || line.strip_prefix("#!").is_some_and(minds))
    };
    let mut files: Vec<_> = plan.inputs.iter().collect();
    files.sort_by_key(|file| !(file.executable || is_for_shell(&file.path)));
    let file = files.into_iter().take(MOST_FILES).find(|file| {
        let mut head = Vec::new();
        let opened = plan.cache.locate(file).and_then(File::open);
        opened.and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).is_ok()
            && is_broken(&file.path, &head)
    });
    let template = plan.templates.iter().find(|template| is_broken(&template.target, &template.content));
    if let Some(path) = file.map(|file| &file.path).or(template.map(|template| &template.source)) {
        diagnosis::advise(
            failure,
            &format!("{path} has Windows line ends; convert it: sed -i 's/\\r$//' {path}"),
        );
    }
}

fn is_shell(program: &str) -> bool {
    program.rsplit('/').next().is_some_and(|name| SHELLS.contains(&name))
}
