//! The options that every command takes.

use std::path::PathBuf;

use orebody_master::Client;
use orebody_shared::access::{AccessSource, CLIENT_FILE};

use crate::error::CommandError;
use crate::logging::LogFormat;

pub(crate) const DEFAULT_DIR: &str = "orebody-runs";

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct Context {
    /// The master's directory, with the database and the access files
    #[arg(long, global = true, env = "OREBODY_DIR", default_value = DEFAULT_DIR)]
    pub dir: PathBuf,

    /// On another machine: a copy of the master's client.json (for a worker, worker.json), in place of --dir
    #[arg(long, global = true, value_name = "FILE")]
    pub access: Option<PathBuf>,

    /// Reach the master here, and not at the address in the access file, as through an SSH tunnel
    #[arg(long, global = true, value_name = "HOST:PORT")]
    pub address: Option<String>,

    /// Put one JSON document on stdout
    #[arg(long, global = true)]
    pub json: bool,

    /// How logs, progress and errors are written on stderr
    #[arg(long, global = true, value_enum, ignore_case = true, value_name = "FORMAT")]
    #[arg(env = "OREBODY_LOG_FORMAT", default_value = "text")]
    pub log_format: LogFormat,

    /// Also log each decision, and why each point went where it did. RUST_LOG chooses more finely
    #[arg(long, short, global = true, action = clap::ArgAction::Count)]
    pub verbose: u8,
}

impl Context {
    /// `name` is the file to use if the directory is given.
    pub(crate) fn access_source(&self, name: &str) -> AccessSource {
        let path = self.access.clone().unwrap_or_else(|| self.dir.join(name));
        AccessSource { path, address: self.address.clone() }
    }

    pub(crate) fn is_remote(&self) -> bool {
        self.access.is_some() || self.address.is_some()
    }

    pub(crate) fn client(&self) -> Client {
        if self.is_remote() {
            Client::with_access(self.access_source(CLIENT_FILE))
        } else {
            Client::in_dir(self.dir.clone())
        }
    }

    pub(crate) fn refuse_remote(&self, instead: &str) -> Result<(), CommandError> {
        if !self.is_remote() {
            return Ok(());
        }
        Err(CommandError::Usage(format!(
            "this starts a master, so it takes --dir, not --access or --address\n  {instead}"
        )))
    }

    /// A command that reaches the same master as this one, ready to be pasted into a shell.
    pub(crate) fn command(&self, words: &[&str]) -> String {
        let mut all =
            vec![std::env::args_os().next().map_or("orebody".into(), |it| it.to_string_lossy().into_owned())];
        all.extend(words.iter().map(|&word| word.to_owned()));
        let usual_dir = std::env::var_os("OREBODY_DIR").unwrap_or(DEFAULT_DIR.into());
        match &self.access {
            Some(file) => all.extend(["--access".to_owned(), file.display().to_string()]),
            None if self.dir != usual_dir => all.extend(["--dir".to_owned(), self.dir.display().to_string()]),
            None => {}
        }
        all.extend(self.address.iter().flat_map(|address| ["--address".to_owned(), address.clone()]));
        crate::output::shell_line(&all)
    }
}
