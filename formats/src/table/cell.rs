//! A cell's text, and how it is matched with the names that a caller knows.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

use crate::text;

/// A cell without its quotes and surrounding blanks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell<'a>(&'a [u8]);

impl<'a> Cell<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        // Fixed-width exports pad with NUL, and DOS ends a file with Ctrl-Z.
        let end = bytes.iter().rposition(|&byte| byte != 0 && byte != 0x1A).map_or(0, |last| last + 1);
        Self(bytes[..end].trim_ascii())
    }

    pub(super) fn bytes(self) -> &'a [u8] {
        self.0
    }

    pub fn is_empty(self) -> bool {
        self.0.is_empty()
    }

    /// The text, without the apostrophe that [`spreadsheet_text`] adds.
    pub fn text(self) -> Cow<'a, str> {
        text::decode_piece(self.unescaped())
    }

    /// False if the text is in a code page that only a known name could reveal.
    pub fn is_decodable(self) -> bool {
        text::is_decodable(self.0)
    }

    /// Whether the cell is empty, or says that there is no number: `NaN`, `n/a`, `#DIV/0!`, `*****`.
    pub fn is_missing(self) -> bool {
        let text = self.text().to_ascii_lowercase();
        let word = text.trim_start_matches(['+', '-']);
        ["nan", "inf", "infinity", "na", "n/a", "null", "none"].contains(&word)
            || word.bytes().all(|byte| byte == b'*')
            || self.is_spreadsheet_error()
    }

    pub(super) fn is_spreadsheet_error(self) -> bool {
        let shouts = || !self.0.iter().any(|byte| byte.is_ascii_lowercase() || *byte == b' ');
        self.0 == b"#N/A" || (matches!(self.0, [b'#', .., b'!' | b'?']) && shouts())
    }

    fn unescaped(self) -> &'a [u8] {
        self.0.strip_prefix(b"'").filter(|rest| looks_like_formula(rest)).unwrap_or(self.0)
    }
}

/// Text for a CSV cell that a spreadsheet will not run as a formula. [`Cell::text`] undoes the change.
pub fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    if looks_like_formula(text.as_bytes()) { Cow::Owned(format!("'{text}")) } else { Cow::Borrowed(text) }
}

/// Apostrophes are looked through, so that text which starts with one comes back whole.
fn looks_like_formula(text: &[u8]) -> bool {
    let first = text.iter().find(|byte| !matches!(byte, b'\'' | b' ' | b'\n'));
    first.is_some_and(|byte| b"=+-@\t\r".contains(byte))
}

/// How closely a cell's text has to agree with a name, from the strictest.
const LIKENESSES: [fn(&str) -> String; 3] = [str::to_owned, folded, squeezed];

fn folded(text: &str) -> String {
    let plain = text::plain_name(text);
    if plain.is_ascii() { plain } else { plain.nfkc().collect() }.to_lowercase()
}

fn squeezed(text: &str) -> String {
    folded(text).replace([' ', '_'], "")
}

/// Finds known names in cells, whatever their letter case, spacing and code page.
#[derive(Clone, Debug, Default)]
pub struct Names {
    /// For each likeness, the names that have each form.
    forms: [HashMap<String, Vec<usize>>; 3],
    pub(super) count: usize,
}

impl Names {
    pub fn new(names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut known = Self::default();
        for (index, name) in names.into_iter().enumerate() {
            for (forms, form) in known.forms.iter_mut().zip(LIKENESSES) {
                forms.entry(form(name.as_ref())).or_default().push(index);
            }
            known.count += 1;
        }
        known
    }

    /// The position of the one name that the cell stands for.
    pub fn find(&self, cell: Cell<'_>) -> Option<usize> {
        self.find_ranked(cell).map(|(index, _)| index)
    }

    /// Whether a name may be a part of the text. Among many names, that is not looked for.
    pub(super) fn occur_in(&self, cell: Cell<'_>) -> bool {
        const MOST_NAMES: usize = 200;
        let occurs = |text: String| self.forms[2].keys().any(|name| text.contains(name));
        self.count <= MOST_NAMES && text::readings(cell.bytes()).map(|reading| squeezed(&reading)).any(occurs)
    }

    /// Also gives the likeness that was needed, where 0 is an exact match.
    pub(super) fn find_ranked(&self, cell: Cell<'_>) -> Option<(usize, usize)> {
        text::readings(cell.unescaped()).find_map(|reading| {
            self.forms.iter().zip(LIKENESSES).enumerate().find_map(|(rank, (forms, form))| {
                let indexes = forms.get(&form(&reading))?;
                (rank == 0 || indexes.len() == 1).then(|| (indexes[0], rank))
            })
        })
    }
}
