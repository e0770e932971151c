//! The batch script that starts one worker. It names the access file, and never holds a token.

use std::path::{Path, PathBuf};

use orebody_shared::access::WORKER_FILE;

use super::settings::Settings;

/// Where the master is. By default the nodes are taken to see the same paths.
#[derive(Clone, Debug)]
pub(super) struct Paths {
    pub program: PathBuf,
    /// Absolute.
    pub dir: PathBuf,
}

impl Paths {
    pub(super) fn of_this_process(dir: &Path) -> Self {
        let program = std::env::current_exe().unwrap_or_else(|_| "orebody".into());
        Self { program, dir: std::path::absolute(dir).unwrap_or_else(|_| dir.to_owned()) }
    }

    /// Jobs are submitted from here, and write their logs here.
    pub(super) fn jobs(&self) -> PathBuf {
        self.dir.join("cluster")
    }

    pub(super) fn log(&self, allocation: &str) -> PathBuf {
        self.jobs().join(log_name(allocation))
    }
}

fn log_name(allocation: &str) -> String {
    format!("{allocation}.log")
}

/// Batch systems have quoting rules of their own, so users' text stays out of the directives: their
/// arguments go on the command line, where they also override ours.
pub(super) fn write(settings: &Settings, paths: &Paths, allocation: &str) -> String {
    let or_masters = |given: &Option<String>, masters: &Path| {
        given.as_deref().map_or_else(|| quote(&masters.to_string_lossy()), path_on_node)
    };
    let mut worker = vec![
        format!("exec {} worker", or_masters(&settings.program, &paths.program)),
        format!("--access={}", or_masters(&settings.access_file, &paths.dir.join(WORKER_FILE))),
        format!("--work-dir={}", or_masters(&settings.work_dir, &paths.dir.join("work"))),
        format!("--name={allocation}"),
        format!("--slots={}", settings.slots),
        // Bash counts the seconds that the set-up has taken.
        format!("--time-limit=\"$(({} - SECONDS))s\"", settings.worker_seconds()),
        format!("--idle-timeout={}s", settings.idle_timeout),
    ];
    worker.extend(settings.tags.iter().map(|tag| format!("--tag={}", quote(tag))));

    let mut lines = vec!["#!/bin/bash".to_owned()];
    lines.extend(settings.system.dialect().directives(settings, allocation, &log_name(allocation)));
    lines.push(String::new());
    // A node that lacks the directory may still have all that the set-up needs.
    lines.extend(settings.start_dir.iter().map(|dir| format!("cd {}", quote(dir))));
    lines.push("set -e".to_owned());
    lines.extend(settings.setup.iter().cloned());
    lines.push(worker.join(" \\\n  "));
    lines.join("\n") + "\n"
}

/// The command that takes the script on its stdin.
pub(super) fn submit_command(settings: &Settings, paths: &Paths, allocation: &str) -> Vec<String> {
    let dialect = settings.system.dialect();
    let flags = dialect.submit_flags(&paths.log(allocation));
    [&[dialect.submitter().to_owned()], &flags[..], &settings.arguments].concat()
}

/// A node's scratch space is known only in the job, so a path may start with a variable or `~`.
fn path_on_node(path: &str) -> String {
    let (first, rest) = path.split_at(path.find('/').unwrap_or(path.len()));
    let is_name = |name: &&str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let braced = first.strip_prefix("${").and_then(|name| name.strip_suffix('}'));
    match braced.or(first.strip_prefix('$')).filter(is_name).or((first == "~").then_some("HOME")) {
        Some(name) if rest.is_empty() => format!("\"${{{name}:?}}\""),
        Some(name) => format!("\"${{{name}:?}}\"{}", quote(rest)),
        None => quote(path),
    }
}

/// One word for the shell. Only a NUL cannot be quoted, and neither settings nor paths have one.
fn quote(text: &str) -> String {
    shlex::try_quote(text).unwrap_or_default().into_owned()
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::*;
    use crate::cluster::batch::System;

    #[test]
    fn users_text_reaches_the_worker_unchanged() {
        let awkward = r#"it's a "dir" $HOME `id` $(id); * \ ~ é #"#;
        let settings = Settings {
            program: Some("printf".into()),
            tags: vec![awkward.into(), "-x".into()],
            work_dir: Some(awkward.into()),
            // Once unset, it no longer counts.
            setup: vec!["unset SECONDS; SECONDS=70".into()],
            ..Settings::example(System::Slurm, 4, 1)
        };
        let paths = Paths { program: "orebody".into(), dir: format!("/{awkward}").into() };
        let script = write(&settings, &paths, "orebody-1").replace("printf worker", r"printf '%s\n'");
        let printed = Command::new("bash").args(["-c", &script]).output().unwrap().stdout;
        let printed = String::from_utf8(printed).unwrap();
        let expected = format!(
            "--access=/{awkward}/worker.json\n--work-dir={awkward}\n--name=orebody-1\n--slots=4\n\
             --time-limit=3500s\n--idle-timeout=120s\n--tag={awkward}\n--tag=-x\n"
        );
        assert_eq!(printed, expected);
    }

    #[test]
    fn only_a_leading_variable_is_expanded_and_it_must_be_set() {
        let expanded = |path: &str| {
            let line = format!("printf %s {}", path_on_node(path));
            let mut bash = Command::new("bash");
            let output = bash.args(["-c", &line]).envs([("DISK", "/a b"), ("HOME", "/h")]).output().unwrap();
            output.status.success().then(|| String::from_utf8(output.stdout).unwrap())
        };
        let cases = [
            ("$DISK", Some("/a b")),
            ("${DISK}/$DISK", Some("/a b/$DISK")),
            ("~/x y", Some("/h/x y")),
            ("$(id)/x", Some("$(id)/x")),
            ("$NO_SUCH_DISK/x", None),
        ];
        cases.into_iter().for_each(|(path, expected)| assert_eq!(expanded(path).as_deref(), expected));
    }
}
