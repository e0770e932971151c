//! PEST instruction files, which say where the numbers are in a program's output.
//!
//! This follows section 2.4 of the PEST++ manual and its `model_interface.cpp`, and adds PEST's `t` and `&`.

mod cursor;
mod parse;
mod read;
#[cfg(test)]
mod tests;

use std::io::{self, BufRead};

pub use parse::{SyntaxError, SyntaxProblem};
pub use read::{ReadError, ReadProblem};

/// A checked instruction file.
#[derive(Clone, Debug)]
pub struct Instructions {
    names: Vec<String>,
    /// One for each line of instructions. Its first step finds a line of the output.
    groups: Vec<Vec<Step>>,
}

#[derive(Clone, Debug)]
struct Step {
    action: Action,
    /// Where it is in the instruction file, and how it is written there.
    line: u64,
    written: String,
}

#[derive(Clone, Debug)]
enum Action {
    Advance(u64),
    Find(Marker),
    Whitespace,
    Tab(usize),
    /// A dummy is not `kept`.
    Read {
        field: Field,
        kept: bool,
    },
}

/// An output is read as PEST++ reads it. Only if that fails is it read leniently.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Dialect {
    PestPlusPlus,
    /// `w` passes commas too, the next marker ends a number, and a dummy may be an empty cell.
    Lenient,
}

/// Columns count from 1, and include both ends.
#[derive(Clone, Copy, Debug)]
enum Field {
    Fixed { first: usize, last: usize },
    SemiFixed { first: usize, last: usize },
    Free,
}

/// Text to look for. An editor and a simulation may encode it differently, so it can have two spellings.
#[derive(Clone, Debug)]
struct Marker {
    spellings: Vec<Vec<u8>>,
}

impl Instructions {
    pub fn parse(bytes: &[u8]) -> Result<Self, SyntaxError> {
        parse::instructions(bytes)
    }

    /// The observations as they are written, in order, without dummies. No two differ by case alone.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The value of each of [`Self::names`] in a program's output.
    pub fn read(&self, output: impl BufRead) -> Result<Vec<f64>, ReadError> {
        self.read_each(output)?.into_iter().collect()
    }

    /// Like [`Self::read`], but a value that is not finite spoils only its own observation.
    pub fn read_each(&self, output: impl BufRead) -> Result<Vec<Result<f64, ReadError>>, ReadError> {
        read::values(self, output)
    }
}

impl Marker {
    fn new(written: &[u8]) -> Self {
        let text = crate::text::decode_piece(written);
        let mut spellings = vec![text.as_bytes().to_vec()];
        let (legacy, _, lossy) = encoding_rs::WINDOWS_1252.encode(&text);
        if !text.is_ascii() && !lossy {
            spellings.push(legacy.into_owned());
        }
        Self { spellings }
    }

    /// Where it first stands in `line`, from `start` on.
    fn find(&self, line: &[u8], start: usize) -> Option<std::ops::Range<usize>> {
        self.spellings.iter().find_map(|spelling| {
            let at = start + memchr::memmem::find(line.get(start..)?, spelling)?;
            Some(at..at + spelling.len())
        })
    }
}

impl From<io::Error> for ReadProblem {
    fn from(error: io::Error) -> Self {
        Self::Io(error.to_string())
    }
}
