//! A job file as the user wrote it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use orebody_formats::text;

use super::JobError;
use super::limits::LARGEST_JOB_FILE;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobSource {
    pub text: String,
    /// What messages call the file.
    pub file_name: String,
    /// The run's name, unless the job gives one.
    pub default_name: String,
    /// Each is the `KEY=VALUE` of a `--set`.
    pub overrides: Vec<String>,
}

impl JobSource {
    pub fn read(path: &Path, overrides: &[String]) -> Result<Self, JobError> {
        let mut bytes = Vec::new();
        // UTF-16 takes two bytes for each of the text's.
        let most = 2 * LARGEST_JOB_FILE as u64 + 4;
        let read = File::open(path).and_then(|file| file.take(most).read_to_end(&mut bytes));
        read.map_err(|cause| unreadable(path, &cause))?;
        // An unknown code page does no harm in comments. Elsewhere, loading refuses what replaces its bytes.
        let text =
            if text::is_decodable(&bytes) { text::decode(&bytes) } else { String::from_utf8_lossy(&bytes) };
        let text = text.into_owned();
        let file_name = path.display().to_string();
        check_size(&file_name, &text)?;
        Ok(Self { text, file_name, default_name: default_name(path), overrides: overrides.to_vec() })
    }
}

pub(super) fn check_size(file_name: &str, text: &str) -> Result<(), JobError> {
    if text.len() <= LARGEST_JOB_FILE {
        return Ok(());
    }
    Err(JobError::new(
        format!("{file_name} is larger than {} MiB, the limit for a job file", LARGEST_JOB_FILE >> 20),
        "keep data in files of their own, and give alike variables a `count`",
    ))
}

fn unreadable(path: &Path, cause: &io::Error) -> JobError {
    let shown = path.display();
    match cause.kind() {
        io::ErrorKind::NotFound => {
            JobError::new(format!("there is no job file {shown}"), "`orebody init` writes one to start from")
        }
        io::ErrorKind::IsADirectory => JobError::new(
            format!("{shown} is a folder, not a job file"),
            format!("name the file, as in {}", path.join("job.toml").display()),
        ),
        _ => JobError::new(format!("cannot read the job file {shown}: {cause}"), ""),
    }
}

/// The file's stem, or its folder's name for job.toml.
fn default_name(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default();
    let folder =
        super::files::folder_of(path).canonicalize().ok().filter(|_| stem.eq_ignore_ascii_case("job"));
    folder.as_deref().and_then(Path::file_name).unwrap_or(stem).to_string_lossy().into_owned()
}
