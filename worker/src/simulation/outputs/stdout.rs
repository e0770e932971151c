//! A simulation's stdout, kept for reading outputs from it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use crate::simulation::log::{LastLine, Utf8Stream};
use crate::simulation::{Halt, faults, off_thread};

/// More than this goes to a nameless file.
const MOST_IN_MEMORY: usize = 1 << 20;

pub(crate) struct Stdout {
    last_line: LastLine,
    text: Utf8Stream,
    /// Whether more than the last line is needed.
    keep_all: bool,
    directory: PathBuf,
    earlier: Option<File>,
    recent: Vec<u8>,
    failure: Option<Halt>,
}

impl Stdout {
    pub(crate) fn new(directory: &Path, keep_all: bool) -> Self {
        let (last_line, directory) = (LastLine::default(), directory.to_owned());
        Self {
            last_line,
            text: Utf8Stream::default(),
            keep_all,
            directory,
            earlier: None,
            recent: Vec::new(),
            failure: None,
        }
    }

    /// What an earlier step printed last is no answer, and must not run into the next step's first line.
    pub(crate) fn begin_step(&mut self) {
        if !self.recent.is_empty() || self.earlier.is_some() {
            self.recent.push(b'\n');
        }
        self.text = Utf8Stream::default();
        self.last_line = LastLine::default();
    }

    pub(crate) async fn push(&mut self, bytes: &[u8]) {
        self.last_line.push(&self.text.decode(bytes));
        if !self.keep_all || self.failure.is_some() {
            return;
        }
        self.recent.extend_from_slice(bytes);
        if self.recent.len() > MOST_IN_MEMORY {
            let (file, bytes, directory) =
                (self.earlier.take(), std::mem::take(&mut self.recent), self.directory.clone());
            let append = move || {
                let file = file.map_or_else(|| tempfile::tempfile_in(&directory), Ok);
                let written =
                    file.and_then(|mut file| io::Write::write_all(&mut file, &bytes).map(|()| file));
                written.map_err(|error| faults::cannot_write(&directory, &error))
            };
            match off_thread(append).await {
                Ok(file) => self.earlier = Some(file),
                Err(halt) => self.failure = Some(halt),
            }
        }
    }

    /// Fails if some of it could not be kept.
    pub(crate) fn finished(mut self) -> Result<Self, Halt> {
        self.failure.take().map_or(Ok(self), Err)
    }

    pub(crate) fn last_line(&self) -> &[u8] {
        self.last_line.line()
    }

    pub(crate) fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        let Some(mut earlier) = self.earlier.as_ref() else { return Ok(Box::new(&self.recent[..])) };
        earlier.rewind()?;
        Ok(Box::new(earlier.chain(&self.recent[..])))
    }
}
