//! A file for each command.

pub(crate) mod advise;
pub(crate) mod backup;
pub(crate) mod bench;
pub(crate) mod cancel;
pub(crate) mod check;
pub(crate) mod cluster;
pub(crate) mod compare;
pub(crate) mod completions;
pub(crate) mod dashboard;
pub(crate) mod export;
pub(crate) mod fetch;
pub(crate) mod init;
pub(crate) mod logs;
pub(crate) mod man;
pub(crate) mod master;
pub(crate) mod model;
pub(crate) mod pause;
pub(crate) mod report;
pub(crate) mod resume;
pub(crate) mod rotate_tokens;
pub(crate) mod run;
pub(crate) mod status;
pub(crate) mod strategies;
pub(crate) mod submit;
pub(crate) mod watch;
pub(crate) mod worker;
pub(crate) mod workers;

#[derive(clap::Args)]
pub(crate) struct RunName {
    /// The run's name
    pub run: String,
}

/// With units, as in `90s`, `1h 30m` or `2d`.
pub(crate) fn duration(text: &str) -> Result<std::time::Duration, String> {
    humantime::parse_duration(text)
        .map_err(|_| "write a time with its unit, such as 90s, 30m or 12h".to_owned())
}

pub(crate) fn positive_duration(text: &str) -> Result<std::time::Duration, String> {
    Some(duration(text)?)
        .filter(|time| !time.is_zero())
        .ok_or_else(|| "it must be longer than zero".to_owned())
}
