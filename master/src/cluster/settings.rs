//! What a user tells the master about a cluster.

use std::ops::RangeInclusive;

use orebody_proto::v1;
use serde::{Deserialize, Serialize};

use super::ClusterError;
use super::batch::System;

const SLOTS: RangeInclusive<u64> = 1..=4096;
const WORKERS: RangeInclusive<u64> = 1..=10_000;
const YEAR: u64 = 365 * 24 * 3600;
const LONGEST_NAME: usize = 64;
const MOST_TEXT: usize = 64 << 10;

/// It is stored as JSON, so a new field needs a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub system: System,
    pub slots: u32,
    pub max_workers: u32,
    /// In seconds, like `idle_timeout`.
    pub time_limit: u64,
    pub idle_timeout: u64,
    pub tags: Vec<String>,
    pub arguments: Vec<String>,
    pub setup: Vec<String>,
    pub program: Option<String>,
    pub access_file: Option<String>,
    pub work_dir: Option<String>,
    /// Kept only if something may be relative to it.
    pub start_dir: Option<String>,
}

impl Settings {
    /// The worker leaves a little before the batch system would kill it.
    pub fn worker_seconds(&self) -> u64 {
        self.time_limit - (self.time_limit / 20).min(30)
    }

    fn check(&self) -> Result<(), ClusterError> {
        let numbers = [
            ("--slots", u64::from(self.slots), SLOTS, ""),
            ("--max-workers", u64::from(self.max_workers), WORKERS, ""),
            ("--time-limit", self.time_limit, 10..=YEAR, " seconds"),
            ("--idle-timeout", self.idle_timeout, 1..=YEAR, " seconds"),
        ];
        for (flag, value, range, unit) in numbers {
            if !range.contains(&value) {
                let help = format!("it can be from {} to {}{unit}", range.start(), range.end());
                return Err(ClusterError::invalid(format!("{flag} cannot be {value}{unit}"), help));
            }
        }
        let paths = [&self.program, &self.access_file, &self.work_dir, &self.start_dir].into_iter().flatten();
        let words: Vec<&String> = paths.chain(&self.tags).chain(&self.arguments).collect();
        let unusable = words.iter().copied().find(|word| word.is_empty() || word.contains(char::is_control));
        if let Some(word) = unusable.or(self.setup.iter().find(|line| line.contains(['\0', '\r']))) {
            let problem = format!("{word:?} is empty or has a control character");
            return Err(ClusterError::invalid(
                problem,
                "check its quoting, and the line ends of your script",
            ));
        }
        if words.into_iter().chain(&self.setup).map(String::len).sum::<usize>() > MOST_TEXT {
            let help = "put long set-up commands in a file, and give --setup 'source FILE'";
            return Err(ClusterError::invalid(format!("the settings exceed {} KiB", MOST_TEXT >> 10), help));
        }
        let dialect = self.system.dialect();
        match self.arguments.iter().find_map(|word| Some((word, dialect.objection(word)?))) {
            Some((word, help)) => Err(ClusterError::invalid(
                format!("`{word}` cannot be passed to {}", dialect.submitter()),
                help,
            )),
            None => Ok(()),
        }
    }
}

pub(super) fn check_name(name: &str) -> Result<(), ClusterError> {
    let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '-' | '_' | '.');
    if name.starts_with(char::is_alphanumeric) && name.len() <= LONGEST_NAME && name.chars().all(is_plain) {
        return Ok(());
    }
    let help =
        format!("use up to {LONGEST_NAME} letters, digits, `-`, `_` and `.`, from a letter or digit on");
    Err(ClusterError::invalid(format!("{name:?} cannot be a cluster's name"), help))
}

impl TryFrom<v1::ClusterSettings> for Settings {
    type Error = ClusterError;

    fn try_from(given: v1::ClusterSettings) -> Result<Self, ClusterError> {
        let unknown = |_| {
            ClusterError::invalid(format!("{:?} is no batch system", given.system), "choose slurm or pbs")
        };
        let paths = [&given.program, &given.access_file, &given.work_dir];
        let is_relative = !given.setup.is_empty()
            || paths.into_iter().flatten().any(|path| !path.starts_with(['/', '$', '~']));
        let settings = Self {
            system: given.system.parse().map_err(unknown)?,
            slots: given.slots,
            max_workers: given.max_workers,
            time_limit: given.time_limit_seconds,
            idle_timeout: given.idle_timeout_seconds,
            tags: given.tags,
            arguments: given.arguments,
            setup: given.setup,
            program: given.program,
            access_file: given.access_file,
            work_dir: given.work_dir,
            start_dir: given.start_dir.filter(|_| is_relative),
        };
        settings.check().map(|()| settings)
    }
}

impl From<Settings> for v1::ClusterSettings {
    fn from(settings: Settings) -> Self {
        Self {
            system: settings.system.to_string(),
            slots: settings.slots,
            max_workers: settings.max_workers,
            time_limit_seconds: settings.time_limit,
            idle_timeout_seconds: settings.idle_timeout,
            tags: settings.tags,
            arguments: settings.arguments,
            setup: settings.setup,
            program: settings.program,
            access_file: settings.access_file,
            work_dir: settings.work_dir,
            start_dir: settings.start_dir,
        }
    }
}

#[cfg(test)]
impl Settings {
    pub fn example(system: System, slots: u32, max_workers: u32) -> Self {
        let given = v1::ClusterSettings {
            system: system.to_string(),
            slots,
            max_workers,
            time_limit_seconds: 3600,
            idle_timeout_seconds: 120,
            ..Default::default()
        };
        given.try_into().unwrap()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn refusal(system: System, change: impl FnOnce(&mut Settings)) -> Option<String> {
        let mut settings = Settings::example(system, 1, 1);
        change(&mut settings);
        settings.check().err().map(|error| error.to_string())
    }

    #[test]
    fn unusable_settings_are_refused() {
        let refused = |change: fn(&mut Settings)| refusal(System::Slurm, change).unwrap();
        assert!(refused(|settings| settings.slots = 0).starts_with("--slots cannot be 0"));
        assert!(refused(|settings| settings.time_limit = 2).contains("from 10 to"));
        assert!(refused(|settings| settings.tags = vec!["a\nb".into()]).contains("control character"));
        assert!(refused(|settings| settings.setup = vec!["x".repeat(70_000)]).contains("64 KiB"));
        assert!(check_name("gpu-2").is_ok() && check_name("../x").is_err() && check_name("").is_err());
    }

    #[test]
    fn only_arguments_that_would_lose_track_of_jobs_are_refused() {
        let cases = [
            (
                System::Slurm,
                "-J -Jx --job-name=x --time -t5 --array=1-4 --wait --wrap=x -M --test-only",
                true,
            ),
            (System::Slurm, "-p -pshort --time-min=5 --wait-all-nodes=1 -A --mem=4G -w -c4", false),
            (System::Pbs, "-N -J -I -z walltime=1:00:00 -lmem=1gb,walltime=60 -Wblock=true", true),
            (System::Pbs, "-q -l select=1:ncpus=4 -W group_list=a -A min_walltime=60", false),
        ];
        for (system, words, refused) in cases {
            for word in words.split(' ') {
                let found = refusal(system, |settings| settings.arguments = vec![word.to_owned()]);
                assert_eq!(found.is_some(), refused, "{word}");
            }
        }
    }
}
