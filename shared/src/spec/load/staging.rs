//! The files that a job names: which are sent to the workers, and which are only read here.

use std::collections::BTreeMap;
use std::io::{self, Read};

use crate::spec::document::{Node, Place, Section};
use crate::spec::files::{is_contained, normalize};
use crate::spec::limits::{LARGEST_TEMPLATE, MOST_FILES};
use crate::spec::{JobError, JobFile, JobFiles, JobSource};
use crate::suggest;

pub(super) struct Template {
    pub(super) path: String,
    pub(super) target: String,
    pub(super) content: Vec<u8>,
    pub(super) place: Place,
}

pub(super) struct Staging<'a> {
    files: &'a dyn JobFiles,
    job_file: &'a str,
    sent: BTreeMap<String, JobFile>,
    sources: BTreeMap<String, JobFile>,
    /// They are hashed last, so that a huge one is not read to its end before it is refused.
    only_read: Vec<(Place, String)>,
}

/// The path of a file that goes from the job's folder into each evaluation's.
pub(super) fn contained_path(place: &Place, written: &str) -> Result<String, JobError> {
    if is_contained(written) {
        return Ok(normalize(written));
    }
    if written.is_empty() {
        return Err(place.error("a path is empty", "name a file, relative to the job file"));
    }
    let help = format!(
        "it has the same path in each evaluation's directory, so move it beside the job, or link to it: ln -s {written} ."
    );
    Err(place.error(format!("{written} is outside the job's folder"), help))
}

/// The path of a file that comes into being in an evaluation's directory.
pub(super) fn produced_path(node: &Node) -> Result<String, JobError> {
    let written = node.text()?;
    let path = normalize(written);
    if is_contained(written) && path != "." {
        return Ok(path);
    }
    let help = "each evaluation runs in a directory of its own: give a file's path within it, without `..`";
    Err(node.error(format!("\"{written}\" is not a file inside the evaluation's directory"), help))
}

impl<'a> Staging<'a> {
    pub(super) fn new(files: &'a dyn JobFiles, source: &'a JobSource) -> Self {
        let job_file = source.file_name.rsplit('/').next().unwrap_or_default();
        Self { files, job_file, sent: BTreeMap::new(), sources: BTreeMap::new(), only_read: Vec::new() }
    }

    /// Begins the files of another simulation.
    pub(super) fn send_afresh(&mut self) {
        self.sent.clear();
    }

    pub(super) fn send_listed(&mut self, simulation: Section<'_>) -> Result<(), JobError> {
        // The list may cover a template too.
        for key in ["templates", "instructions"] {
            for (written, node) in simulation.entries(key)? {
                self.check_size(&node.key, &normalize(written))?;
            }
        }
        for item in simulation.items("files")? {
            self.send(&item.place, &contained_path(&item.place, item.text()?)?)?;
        }
        Ok(())
    }

    pub(super) fn send_templates(&mut self, simulation: Section<'_>) -> Result<Vec<Template>, JobError> {
        let mut templates: Vec<Template> = Vec::new();
        for (written, node) in simulation.entries("templates")? {
            let (path, content, target) = self.send_pair(written, node)?;
            if let Some(other) = templates.iter().find(|other| other.target == target || other.path == path) {
                let message = format!("{} already fills {}", other.path, other.target);
                return Err(node.error(message, "name each template once, and give each its own file"));
            }
            templates.push(Template { path, target, content, place: node.key.clone() });
        }
        Ok(templates)
    }

    /// Sends the file in the key of `"deck.tpl" = "deck.in"`, and gives its path, its content and the value.
    pub(super) fn send_pair(
        &mut self,
        key: &str,
        node: &Node,
    ) -> Result<(String, Vec<u8>, String), JobError> {
        if let Some((extension, _)) = node.table().ok().and_then(|table| table.first()) {
            let message = format!("the dot in {key}.{extension} makes it a table");
            return Err(node
                .key
                .error(message, format!("put the file's name in quotes: \"{key}.{extension}\"")));
        }
        let (path, value) = (contained_path(&node.key, key)?, produced_path(node)?);
        if !self.exists(&path) && (value.ends_with(".tpl") || value.ends_with(".ins")) {
            let help = format!("swap the two: \"{value}\" = \"{path}\"");
            return Err(node.key.error(format!("there is no file {path}"), help));
        }
        self.check_size(&node.key, &path)?;
        self.send_file(&node.key, &path)?;
        let content = self.read(&path).map_err(|cause| self.unreadable(&node.key, &path, &cause))?;
        Ok((path, content, value))
    }

    /// Comes before the file is sent, which reads all of it for its hash.
    fn check_size(&self, place: &Place, path: &str) -> Result<(), JobError> {
        if self.files.size(path).is_none_or(|size| size <= LARGEST_TEMPLATE as u64) {
            return Ok(());
        }
        let message = format!("{path} is larger than {} MiB", LARGEST_TEMPLATE >> 20);
        Err(place.error(message, "move the part that does not change into a file of its own"))
    }

    /// Sends a file, or all under a folder, and gives their paths.
    pub(super) fn send(&mut self, place: &Place, path: &str) -> Result<Vec<String>, JobError> {
        if self.is_sent(path) {
            return Ok(vec![path.to_owned()]);
        }
        let mut listed = self.files.list(path).map_err(|cause| self.unreadable(place, path, &cause))?;
        // Were the job file sent, a larger budget would count as a changed input.
        listed.retain(|file| is_contained(&file.path) && (file.path != self.job_file || file.path == path));
        let paths = listed.iter().map(|file| file.path.clone()).collect();
        for file in listed {
            self.sources.insert(file.path.clone(), file.clone());
            self.sent.entry(file.path.clone()).or_insert(file);
        }
        if self.sent.len() > MOST_FILES {
            return Err(
                place.error(format!("the job has more than {MOST_FILES} files"), "pack them in an archive")
            );
        }
        Ok(paths)
    }

    pub(super) fn send_file(&mut self, place: &Place, path: &str) -> Result<(), JobError> {
        self.files.open(path).map_err(|cause| self.unreadable(place, path, &cause))?;
        self.send(place, path).map(drop)
    }

    /// Sends a file that may lie anywhere, to be found at `target` in an evaluation's directory.
    pub(super) fn send_as(&mut self, place: &Place, path: &str, target: String) -> Result<(), JobError> {
        let listed = self.files.open(path).and_then(|_| self.files.list(path));
        for file in listed.map_err(|cause| self.unreadable(place, path, &cause))? {
            self.sent.insert(target.clone(), JobFile { path: target.clone(), ..file.clone() });
            self.sources.insert(file.path.clone(), file);
        }
        Ok(())
    }

    pub(super) fn read(&self, path: &str) -> io::Result<Vec<u8>> {
        let mut content = Vec::new();
        self.files.open(path)?.read_to_end(&mut content).map(|_| content)
    }

    /// Opens a file that only loading reads, and that may therefore lie anywhere.
    pub(super) fn open(&mut self, node: &Node) -> Result<Box<dyn Read + 'a>, JobError> {
        let path = normalize(node.text()?);
        let reader = self.files.open(&path).map_err(|cause| self.unreadable(&node.place, &path, &cause))?;
        self.only_read.push((node.place.clone(), path));
        Ok(reader)
    }

    /// Whether there is such a file. At the master, only what the client's loading sent exists.
    pub(super) fn exists(&self, path: &str) -> bool {
        self.files.open(path).is_ok()
    }

    /// The start of a file, or nothing if it cannot be read.
    pub(super) fn head(&self, path: &str, most: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        let read = self.files.open(path).and_then(|file| file.take(most as u64).read_to_end(&mut bytes));
        if read.is_ok() { bytes } else { Vec::new() }
    }

    pub(super) fn is_sent(&self, path: &str) -> bool {
        self.sent.contains_key(path)
    }

    pub(super) fn is_executable(&self, path: &str) -> bool {
        self.sent.get(path).is_some_and(|file| file.executable)
    }

    pub(super) fn make_executable(&mut self, path: &str) {
        if let Some(file) = self.sent.get_mut(path) {
            file.executable = true;
        }
    }

    /// What the workers need. An old copy of a file that a template fills is not among it.
    pub(super) fn sent(&self, templates: &[Template]) -> Vec<JobFile> {
        let mut sent = self.sent.clone();
        for template in templates {
            if templates.iter().all(|other| other.path != template.target) {
                sent.remove(&template.target);
            }
        }
        sent.into_values().collect()
    }

    pub(super) fn into_sources(mut self) -> Result<Vec<JobFile>, JobError> {
        for (place, path) in &self.only_read {
            let listed = self.files.list(path).map_err(|cause| self.unreadable(place, path, &cause))?;
            self.sources.extend(listed.into_iter().map(|file| (file.path.clone(), file)));
        }
        Ok(self.sources.into_values().collect())
    }

    pub(super) fn missing(&self, place: &Place, path: &str) -> JobError {
        let (folder, name) = path.split_at(path.rfind('/').map_or(0, |slash| slash + 1));
        let neighbours = self.files.names_in(folder);
        let with_extension = |other: &&str| other.rsplit_once('.').is_some_and(|(stem, _)| stem == name);
        let names = || neighbours.iter().map(String::as_str);
        let help = match names().find(with_extension).or_else(|| suggest::closest(name, names())) {
            _ if path.contains(['*', '?']) => {
                "patterns are not expanded: list the files, or their folder".to_owned()
            }
            _ if path.contains('\\') => format!("write paths with /, as in {}", path.replace('\\', "/")),
            Some(other) => format!("did you mean {folder}{other}?"),
            None => "paths are relative to the job file's folder".to_owned(),
        };
        place.error(format!("there is no file {path}"), help)
    }

    fn unreadable(&self, place: &Place, path: &str, cause: &io::Error) -> JobError {
        match cause.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => self.missing(place, path),
            _ => place.error(format!("cannot read {path}"), cause),
        }
    }
}
