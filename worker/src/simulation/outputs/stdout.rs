//! A simulation's stdout, kept for reading outputs from it.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use encoding_rs::{Decoder, Encoding};

use crate::simulation::log::LastLine;
use crate::simulation::{Halt, off_thread, stage};

/// More than this goes to a nameless file.
const MOST_IN_MEMORY: usize = 1 << 20;

pub struct Stdout {
    last_line: LastLine,
    /// For a stream that starts with a byte-order mark, as a Windows program's may.
    decoder: Option<Decoder>,
    started: bool,
    /// Whether more than the last line is needed.
    keep_all: bool,
    directory: PathBuf,
    earlier: Option<File>,
    recent: Vec<u8>,
    failure: Option<Halt>,
}

impl Stdout {
    pub fn new(directory: &Path, keep_all: bool) -> Self {
        let (last_line, directory) = (LastLine::default(), directory.to_owned());
        Self {
            last_line,
            decoder: None,
            started: false,
            keep_all,
            directory,
            earlier: None,
            recent: Vec::new(),
            failure: None,
        }
    }

    /// What an earlier step printed last is no answer, and must not run into the next step's first line.
    pub fn begin_step(&mut self) {
        if std::mem::take(&mut self.started) && self.decoder.take().is_none() && self.keep_all {
            self.recent.push(b'\n');
        }
        self.last_line = LastLine::default();
    }

    pub async fn push(&mut self, bytes: &[u8]) {
        self.follow_last_line(bytes);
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
                written.map_err(|error| stage::cannot_write(&directory, &error))
            };
            match off_thread(append).await {
                Ok(file) => self.earlier = Some(file),
                Err(halt) => self.failure = Some(halt),
            }
        }
    }

    fn follow_last_line(&mut self, bytes: &[u8]) {
        if !std::mem::replace(&mut self.started, true) {
            self.decoder = Encoding::for_bom(bytes).map(|(encoding, _)| encoding.new_decoder());
        }
        let Some(decoder) = &mut self.decoder else { return self.last_line.push(bytes) };
        let mut text = String::with_capacity(decoder.max_utf8_buffer_length(bytes.len()).unwrap_or(0));
        let _ = decoder.decode_to_string(bytes, &mut text, false);
        self.last_line.push(text.as_bytes());
    }

    /// Fails if some of it could not be kept.
    pub fn finished(mut self) -> Result<Self, Halt> {
        self.failure.take().map_or(Ok(self), Err)
    }

    pub fn last_line(&self) -> &[u8] {
        self.last_line.line()
    }

    pub fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        let Some(mut earlier) = self.earlier.as_ref() else { return Ok(Box::new(&self.recent[..])) };
        earlier.rewind()?;
        Ok(Box::new(earlier.chain(&self.recent[..])))
    }
}
