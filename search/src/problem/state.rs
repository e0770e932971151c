//! The stored form of a strategy's state.

use std::borrow::Cow;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Raise this when any strategy's state changes its shape or its meaning. Format 1 lacks `inherited`.
const FORMAT: u32 = 2;

#[derive(Debug, PartialEq)]
pub(crate) struct Unreadable;

pub(crate) trait Persistent {
    fn save(&self) -> Vec<u8>;

    /// Changes nothing if it fails.
    fn load(&mut self, bytes: &[u8]) -> Result<(), Unreadable>;
}

impl<T: Serialize + DeserializeOwned> Persistent for T {
    fn save(&self) -> Vec<u8> {
        encode(self)
    }

    fn load(&mut self, bytes: &[u8]) -> Result<(), Unreadable> {
        decode(bytes).map(|state| *self = state)
    }
}

/// Whose state it is.
#[derive(PartialEq, Serialize, Deserialize)]
pub(crate) struct Owner<'a> {
    pub strategy: Cow<'a, str>,
    pub dimension: usize,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: u32,
    #[serde(borrow)]
    owner: Owner<'a>,
    /// The state may name any trial below this.
    trials: usize,
    content: &'a [u8],
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    // Only a sequence of unknown length can fail. An empty state is reported when it is read.
    postcard::to_allocvec(value).unwrap_or_default()
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Unreadable> {
    postcard::from_bytes(bytes).map_err(|_| Unreadable)
}

/// `inherited` is how many of the trials were chosen under format 1.
pub(crate) fn seal(owner: Owner, trials: usize, inherited: usize, content: &[u8]) -> Vec<u8> {
    let mut bytes = encode(&(Envelope { format: FORMAT, owner, trials, content }, inherited));
    bytes.extend(checksum(&bytes));
    bytes
}

/// Gives the content, and `inherited`.
pub(crate) fn open<'a>(
    bytes: &'a [u8],
    owner: &Owner,
    trials: usize,
) -> Result<(&'a [u8], usize), Unreadable> {
    let (bytes, sum) = bytes.split_last_chunk().ok_or(Unreadable)?;
    let (envelope, rest): (Envelope, _) = postcard::take_from_bytes(bytes).map_err(|_| Unreadable)?;
    let inherited = match envelope.format {
        1 => envelope.trials,
        FORMAT => decode(rest)?,
        _ => return Err(Unreadable),
    };
    let fits = envelope.owner == *owner && inherited <= envelope.trials && envelope.trials <= trials;
    if *sum == checksum(bytes) && fits { Ok((envelope.content, inherited)) } else { Err(Unreadable) }
}

/// FNV-1a.
fn checksum(bytes: &[u8]) -> [u8; 4] {
    let step = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    bytes.iter().fold(0x811c_9dc5, step).to_le_bytes()
}
