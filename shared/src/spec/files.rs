//! Where a job's files come from.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use super::JobFile;
use super::limits::MOST_FILES;

/// Stands in an empty folder, which would otherwise not reach the workers.
const EMPTY_FOLDER_MARKER: &str = ".orebody-empty";

/// These change by themselves, and a changed file stops a run from resuming.
const SKIPPED_NAMES: [&str; 5] = [".git", "__pycache__", ".ipynb_checkpoints", ".DS_Store", "Thumbs.db"];

/// The user's folder at the client, and what was uploaded from it at the master.
pub trait JobFiles {
    /// The file, or every file under the folder, that the job calls `written`, in order of their paths.
    /// `.` is the job's own folder. `NotFound` if there is none.
    fn list(&self, written: &str) -> io::Result<Vec<JobFile>>;

    /// Fails for a folder.
    fn open(&self, path: &str) -> io::Result<Box<dyn Read + '_>>;

    /// A file's size, found without reading it where that can be done.
    fn size(&self, path: &str) -> Option<u64> {
        self.list(path).ok()?.into_iter().find(|file| file.path == path).map(|file| file.size)
    }

    /// The names in a folder, to suggest one for a misspelt path.
    fn names_in(&self, _folder: &str) -> Vec<String> {
        Vec::new()
    }
}

/// Whether a path is relative, and cannot lead out of the directory that it starts in.
pub fn is_contained(path: &str) -> bool {
    !path.is_empty()
        && !path.starts_with('/')
        && !path.contains('\0')
        && path.split('/').all(|part| part != "..")
}

/// What [`JobFiles::list`] gives, out of files that have been listed before.
pub fn select<'a>(files: impl IntoIterator<Item = &'a JobFile>, written: &str) -> Vec<JobFile> {
    let wanted = normalize(written);
    let is_wanted = |file: &&JobFile| match file.path.strip_prefix(&wanted) {
        _ if wanted == "." => is_contained(&file.path),
        Some(rest) => rest.is_empty() || rest.starts_with('/'),
        None => false,
    };
    let mut selected: Vec<JobFile> = files.into_iter().filter(is_wanted).cloned().collect();
    selected.sort_by(|first, second| first.path.cmp(&second.path));
    selected
}

/// Without `./`, doubled slashes and a slash at the end. The folder itself is `.`.
pub(super) fn normalize(written: &str) -> String {
    let parts: Vec<&str> = written.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    match (written.starts_with('/'), parts.join("/")) {
        (true, path) => format!("/{path}"),
        (false, path) if path.is_empty() => ".".to_owned(),
        (false, path) => path,
    }
}

/// Whether a file that begins so is a program, whatever its run bit says.
pub(super) fn starts_itself(head: &[u8]) -> bool {
    head.starts_with(b"#!") || head.starts_with(b"\x7FELF")
}

pub(super) fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The folder that holds a job file. Symbolic links in it are followed.
#[derive(Clone, Debug)]
pub struct Folder {
    root: PathBuf,
}

/// A file that has been found, but not yet hashed.
type Found = (String, Metadata);

impl Folder {
    pub fn beside(job_path: &Path) -> Self {
        Self { root: folder_of(job_path).to_owned() }
    }

    /// Where to read a file that `list` gave.
    pub fn locate(&self, path: &str) -> PathBuf {
        if is_marker(path) { "/dev/null".into() } else { self.root.join(path) }
    }

    fn find(&self, path: String, ancestors: &mut Vec<(u64, u64)>, found: &mut Vec<Found>) -> io::Result<()> {
        let location = self.root.join(&path);
        let metadata = fs::metadata(&location).map_err(|cause| match fs::read_link(&location) {
            Ok(target) => io::Error::other(format!("{path} links to {}: {cause}", target.display())),
            Err(_) => about(&path, &cause),
        })?;
        if found.len() >= MOST_FILES {
            return Err(io::Error::other(format!(
                "it holds more than {MOST_FILES} files; pack them in an archive"
            )));
        }
        if metadata.is_file() {
            found.push((path, metadata));
            return Ok(());
        }
        if !metadata.is_dir() {
            return Err(io::Error::other(format!("{path} is neither a file nor a folder")));
        }
        let identity = (metadata.dev(), metadata.ino());
        if ancestors.contains(&identity) {
            return Err(io::Error::other(format!("{path} links back to a folder that holds it")));
        }
        ancestors.push(identity);
        let names = entries(&location).map_err(|cause| about(&path, &cause))?;
        if names.is_empty() && path != "." {
            found.push((format!("{path}/{EMPTY_FOLDER_MARKER}"), metadata));
        }
        for name in names {
            self.find(normalize(&format!("{path}/{name}")), ancestors, found)?;
        }
        ancestors.pop();
        Ok(())
    }

    fn describe(&self, (path, metadata): Found) -> io::Result<JobFile> {
        let mut hasher = blake3::Hasher::new();
        let hashed = File::open(self.locate(&path)).and_then(|file| hasher.update_reader(file).map(|_| ()));
        hashed.map_err(|cause| about(&path, &cause))?;
        let executable = metadata.is_file() && metadata.permissions().mode() & 0o111 != 0;
        Ok(JobFile { path, hash: hasher.finalize().to_hex().to_string(), size: hasher.count(), executable })
    }
}

impl JobFiles for Folder {
    fn list(&self, written: &str) -> io::Result<Vec<JobFile>> {
        let mut found = Vec::new();
        self.find(normalize(written), &mut Vec::new(), &mut found)?;
        found.sort_by(|(first, _), (second, _)| first.cmp(second));
        found.into_iter().map(|file| self.describe(file)).collect()
    }

    fn open(&self, path: &str) -> io::Result<Box<dyn Read + '_>> {
        let location = self.locate(path);
        // Opening a named pipe would wait for ever.
        match fs::metadata(&location)? {
            metadata if metadata.is_file() || is_marker(path) => Ok(Box::new(File::open(location)?)),
            metadata if metadata.is_dir() => {
                Err(io::Error::new(io::ErrorKind::IsADirectory, "it is a folder"))
            }
            _ => Err(io::Error::other("it is not a regular file")),
        }
    }

    fn size(&self, path: &str) -> Option<u64> {
        fs::metadata(self.locate(path)).ok().filter(Metadata::is_file).map(|file| file.len())
    }

    fn names_in(&self, folder: &str) -> Vec<String> {
        entries(&self.root.join(folder)).unwrap_or_default()
    }
}

fn is_marker(path: &str) -> bool {
    path.rsplit('/').next() == Some(EMPTY_FOLDER_MARKER)
}

fn about(path: &str, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{path}: {cause}"))
}

fn entries(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = entry.file_name().into_string();
        let name =
            name.map_err(|name| io::Error::other(format!("the name {name:?} is not UTF-8; rename it")))?;
        if !SKIPPED_NAMES.contains(&name.as_str()) && !holds_token(&entry.path()) {
            names.push(name);
        }
    }
    names.sort_unstable();
    Ok(names)
}

/// Whether this is a master's directory or a copy of an access file. No simulation may see a token.
fn holds_token(path: &Path) -> bool {
    const LARGEST_ACCESS_FILE: u64 = 64 << 10;
    if path.extension().is_none_or(|extension| extension != "json") {
        return ["runs.db", "client.json"].iter().all(|file| path.join(file).exists());
    }
    let is_small = fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() <= LARGEST_ACCESS_FILE);
    let document = || serde_json::from_slice::<serde_json::Value>(&fs::read(path).ok()?).ok();
    is_small
        && document()
            .is_some_and(|json| ["address", "certificate", "token"].iter().all(|key| json.get(key).is_some()))
}
