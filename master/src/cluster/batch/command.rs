//! Runs one of a batch system's commands.

use std::io;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::process::Command;

/// A busy controller is slow, but one that takes longer is taken to be down.
const TIMEOUT: Duration = Duration::from_secs(120);

/// Personal defaults that would hide our jobs from us, or change what we rely on.
const IGNORED_PREFIXES: [&str; 2] = ["SQUEUE_", "SCANCEL_"];
const IGNORED_VARIABLES: [&str; 6] = [
    "SBATCH_JOB_NAME",
    "SBATCH_TIMELIMIT",
    "SBATCH_ARRAY_INX",
    "SBATCH_WAIT",
    "SBATCH_OUTPUT",
    "SBATCH_ERROR",
];
/// A master may run in a job itself. Workers must not inherit that job's CPUs, memory and binding.
const OWN_JOB_PREFIXES: [&str; 7] =
    ["SLURM_JOB", "SLURM_STEP", "SLURM_CPU", "SLURM_MEM_", "SLURM_GPU", "SLURM_NTASKS", "SLURM_TRES_"];

#[derive(Debug, thiserror::Error)]
pub enum BatchError {
    #[error(
        "`{0}` is not on the master's PATH\n  start the master on a login node, in a shell where `{0}` works"
    )]
    Missing(String),
    #[error("cannot run {program}: {cause}")]
    Launch { program: String, cause: io::Error },
    #[error("{0} did not answer within {seconds} seconds", seconds = TIMEOUT.as_secs())]
    Timeout(String),
    #[error("{program} refused: {words}")]
    Refused { program: String, words: String },
    #[error(
        "{program} would refuse these jobs: {words}\n  \
        check --slots, --time-limit and what follows `--`; if the cause will pass, give --no-check"
    )]
    WouldRefuse { program: String, words: String },
    #[error("{program} printed something unexpected: {words}")]
    Unexpected { program: String, words: String },
}

pub(super) struct Finished {
    pub program: String,
    pub success: bool,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    pub(super) fn succeeded(self) -> Result<Self, BatchError> {
        if self.success { Ok(self) } else { Err(self.refusal()) }
    }

    pub(super) fn refusal(&self) -> BatchError {
        let words = excerpt(&format!("{}\n{}", self.stderr, self.stdout));
        BatchError::Refused { program: self.program.clone(), words }
    }

    pub(super) fn unexpected(&self, text: &str) -> BatchError {
        BatchError::Unexpected { program: self.program.clone(), words: excerpt(text) }
    }

    #[cfg(test)]
    pub(super) fn example(success: bool, stdout: &str, stderr: &str) -> Self {
        Self { program: "test".into(), success, stdout: stdout.into(), stderr: stderr.into() }
    }
}

fn excerpt(text: &str) -> String {
    const MOST_LINES: usize = 8;
    const WIDEST: usize = 300;
    let printable = |line: &str| line.chars().filter(|c| !c.is_control()).take(WIDEST).collect::<String>();
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty()).take(MOST_LINES);
    let lines: Vec<String> = lines.map(printable).collect();
    if lines.is_empty() { "(no output)".to_owned() } else { lines.join("\n  ") }
}

pub(super) fn find(program: &str) -> Result<(), BatchError> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let found = std::env::split_paths(&path).any(|dir| dir.join(program).is_file());
    if found { Ok(()) } else { Err(BatchError::Missing(program.to_owned())) }
}

fn is_withheld(variable: &str) -> bool {
    IGNORED_VARIABLES.contains(&variable)
        || IGNORED_PREFIXES.iter().chain(&OWN_JOB_PREFIXES).any(|prefix| variable.starts_with(prefix))
}

/// `submission` is a script for its stdin, and the directory to run in.
pub(super) async fn run(
    words: &[impl AsRef<str>],
    submission: Option<(&str, &Path)>,
) -> Result<Finished, BatchError> {
    let mut words = words.iter().map(AsRef::as_ref);
    let program = words.next().unwrap_or_default().to_owned();
    find(&program)?;
    let mut command = Command::new(&program);
    // Its own process group keeps a Ctrl-C for the master from cutting it short.
    command.args(words).process_group(0).kill_on_drop(true);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_withheld)) {
        command.env_remove(name);
    }
    let finish = async {
        if let Some((_, dir)) = submission {
            tokio::fs::create_dir_all(dir).await?;
            command.current_dir(dir).env("PWD", dir);
        }
        let mut child = command.spawn()?;
        let stdin = child.stdin.take();
        let feed = async {
            if let (Some(mut stdin), Some((script, _))) = (stdin, submission) {
                // A command that refuses its arguments reads nothing, and says why on stderr.
                let _ = stdin.write_all(script.as_bytes()).await;
            }
        };
        tokio::join!(feed, child.wait_with_output()).1
    };
    match tokio::time::timeout(TIMEOUT, finish).await {
        Ok(Ok(output)) => Ok(Finished {
            program,
            success: output.status.success(),
            stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
        }),
        Ok(Err(cause)) => Err(BatchError::Launch { program, cause }),
        Err(_) => Err(BatchError::Timeout(program)),
    }
}
