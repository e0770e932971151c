//! Text in the encodings that editors and spreadsheets save.

use std::borrow::Cow;
use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use unicode_normalization::UnicodeNormalization;

/// How much of a file is looked at to recognize UTF-16 that has no byte-order mark.
const SNIFFED_BYTES: usize = 64;

const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The text of a file in UTF-8 or UTF-16, without its byte-order mark. Other bytes are read as Windows-1252.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match Utf16::of(bytes) {
        Some(order) => order.encoding().decode_with_bom_removal(bytes).0,
        None => decode_piece(bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes)),
    }
}

/// Streams a file without its byte-order mark, turning UTF-16 into UTF-8. Other bytes pass unchanged.
pub fn byte_stream(mut reader: impl Read) -> io::Result<impl BufRead> {
    let mut head = Vec::new();
    reader.by_ref().take(SNIFFED_BYTES as u64).read_to_end(&mut head)?;
    let decoder = DecodeReaderBytesBuilder::new()
        .encoding(Utf16::of(&head).map(Utf16::encoding))
        .utf8_passthru(true)
        .strip_bom(true)
        .build(Cursor::new(head).chain(reader));
    Ok(BufReader::with_capacity(1 << 16, decoder))
}

/// Reads what is UTF-8 as UTF-8, and the rest as Windows-1252.
pub fn decode_piece(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    Cow::Owned(text)
}

/// Whether [`decode`] can be trusted. In Windows-1252 an accent or two stand among plain letters, whereas
/// other scripts' code pages fill whole words with bytes above ASCII.
pub fn is_decodable(bytes: &[u8]) -> bool {
    let is_western = |word: &[u8]| {
        let foreign = word.iter().filter(|byte| !byte.is_ascii()).count();
        foreign <= 1 || 2 * foreign <= word.len() || str::from_utf8(word).is_ok()
    };
    Utf16::of(bytes).is_some()
        || bytes.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic()).all(is_western)
}

/// What the bytes say in each code page that spreadsheets use, the likeliest first.
///
/// A file does not name its code page, so the caller takes the reading that gives a name it knows.
pub(crate) fn readings(bytes: &[u8]) -> impl Iterator<Item = Cow<'_, str>> {
    use encoding_rs as pages;
    static CODE_PAGES: [&Encoding; 14] = [
        pages::WINDOWS_1250,
        pages::WINDOWS_1251,
        pages::WINDOWS_1253,
        pages::WINDOWS_1254,
        pages::WINDOWS_1255,
        pages::WINDOWS_1256,
        pages::WINDOWS_1257,
        pages::WINDOWS_1258,
        pages::WINDOWS_874,
        pages::MACINTOSH,
        pages::GBK,
        pages::SHIFT_JIS,
        pages::EUC_KR,
        pages::BIG5,
    ];
    let others = CODE_PAGES.iter().take(if bytes.is_ascii() { 0 } else { CODE_PAGES.len() });
    std::iter::once(decode_piece(bytes))
        .chain(others.filter_map(|page| page.decode_without_bom_handling_and_without_replacement(bytes)))
}

/// The byte order of a file in UTF-16.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Utf16 {
    LittleEndian,
    BigEndian,
}

impl Utf16 {
    /// Recognizes UTF-16 by its byte-order mark, or by the zero beside most ASCII characters.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xFF, 0xFE, ..] => return Some(Self::LittleEndian),
            [0xFE, 0xFF, ..] => return Some(Self::BigEndian),
            _ => {}
        }
        let (pairs, _) = bytes[..bytes.len().min(SNIFFED_BYTES)].as_chunks::<2>();
        let is_text = |byte: u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        [(0, Self::LittleEndian), (1, Self::BigEndian)].into_iter().find_map(|(low, order)| {
            let ascii = pairs.iter().filter(|pair| is_text(pair[low]) && pair[1 - low] == 0).count();
            (2 * ascii > pairs.len()).then_some(order)
        })
    }

    /// The text with its byte-order mark, if `encode` would give these very bytes back.
    pub fn decode_exactly(self, bytes: &[u8]) -> Option<String> {
        self.encoding().decode_without_bom_handling_and_without_replacement(bytes).map(Cow::into_owned)
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        let bytes = if self == Self::LittleEndian { u16::to_le_bytes } else { u16::to_be_bytes };
        text.encode_utf16().flat_map(bytes).collect()
    }

    fn encoding(self) -> &'static Encoding {
        if self == Self::LittleEndian { UTF_16LE } else { UTF_16BE }
    }
}

/// A name in one spelling, of all those that look the same: with its accents composed, plain blanks, hyphens
/// and quotes, and nothing invisible. Word processors and web pages put the others in unasked.
#[doc(hidden)]
pub fn plain_name(name: &str) -> String {
    let mut plain = String::with_capacity(name.len());
    for character in name.chars() {
        match character {
            '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => {}
            '\u{FE00}'..='\u{FE0F}' | '\u{FEFF}' => {}
            '\u{2010}'..='\u{2015}' | '\u{2212}' => plain.push('-'),
            '\u{2018}' | '\u{2019}' | '\u{2BC}' => plain.push('\''),
            '\u{201C}' | '\u{201D}' => plain.push('"'),
            // The micro sign, ligatures and full-width letters. Superscripts look different, and stay.
            '\u{B5}' | '\u{2026}' | '\u{FB00}'..='\u{FB06}' | '\u{FF01}'..='\u{FF5E}' => {
                plain.extend(character.nfkc())
            }
            _ if character.is_control() => plain.push(' '),
            _ => plain.push(character),
        }
    }
    let plain = plain.split_whitespace().collect::<Vec<&str>>().join(" ");
    if plain.is_ascii() { plain } else { plain.nfc().collect() }
}

/// The start of a user's text, safe to print on one line of a terminal.
pub fn excerpt(text: &str) -> String {
    const MOST_CHARACTERS: usize = 60;
    let printable = |character: char| if character.is_control() { ' ' } else { character };
    let mut shown: String = text.chars().take(MOST_CHARACTERS).map(printable).collect();
    if text.chars().nth(MOST_CHARACTERS).is_some() {
        shown.push('…');
    }
    shown
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn streamed(bytes: &[u8]) -> Vec<u8> {
        let mut all = Vec::new();
        byte_stream(bytes).unwrap().read_to_end(&mut all).unwrap();
        all
    }

    #[test]
    fn stray_bytes_are_windows_1252_and_pass_through_a_stream() {
        assert_eq!(decode(b"d\xE9bit \xC2\xB5m"), "débit µm");
        assert_eq!(streamed(b"\xEF\xBB\xBFd\xE9bit"), b"d\xE9bit");
    }

    #[test]
    fn utf16_needs_no_mark() {
        for order in [Utf16::LittleEndian, Utf16::BigEndian] {
            assert_eq!(decode(&order.encode("débit = 3")), "débit = 3");
            assert_eq!(streamed(&order.encode("débit = 3")), "débit = 3".as_bytes());
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn every_marked_encoding_gives_the_text_back(text in "\\PC{0,80}") {
            let marked = format!("\u{FEFF}{text}");
            let (little, big) = (Utf16::LittleEndian.encode(&marked), Utf16::BigEndian.encode(&marked));
            for bytes in [marked.as_bytes(), &little, &big] {
                prop_assert_eq!(decode(bytes), text.as_str());
                prop_assert_eq!(streamed(bytes), text.as_bytes());
            }
        }
    }
}
