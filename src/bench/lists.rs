//! The lists that `bench` takes as arguments.

use std::ops::RangeInclusive;

/// A job with some keys changed, which counts as an algorithm of its own.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Variant {
    pub name: String,
    pub changes: Vec<String>,
}

pub(super) fn seeds(text: &str) -> Result<RangeInclusive<u64>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let seed = |text: &str| text.trim().parse().ok().filter(|&seed: &u64| i64::try_from(seed).is_ok());
    let range = seed(first).zip(seed(last)).map(|(first, last)| first..=last);
    range
        .filter(|range| !range.is_empty())
        .ok_or("write seeds and rising ranges of them, as in 1-30 or 1,5,10-12")
}

pub(super) fn variant(text: &str) -> Result<Variant, &'static str> {
    const EXAMPLE: &str = "write it as NAME:KEY=VALUE,KEY=VALUE, or as NAME alone for the job as it is";
    let (name, changes) = text.split_once(':').unwrap_or((text, ""));
    let changes: Vec<String> = outside_brackets(changes).map(str::to_owned).collect();
    let lacks_a_name = name.trim().is_empty() || (changes.is_empty() && name.find('=') > Some(0));
    if lacks_a_name || !changes.iter().all(|change| change.contains('=')) {
        return Err(EXAMPLE);
    }
    Ok(Variant { name: name.trim().to_owned(), changes })
}

/// Splits at the commas that are not part of a TOML value.
fn outside_brackets(text: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quote, mut is_escaped) = (0, None, false);
    let is_separator = move |character: char| {
        match (quote, character) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some('"'), '\\') => is_escaped = true,
            (Some(open), _) if open == character => quote = None,
            (None, '"' | '\'') => quote = Some(character),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            (None, ',') => return depth == 0,
            _ => {}
        }
        false
    };
    text.split(is_separator).map(str::trim).filter(|part| !part.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_inside_values_do_not_split_a_variant() {
        let parsed = variant(r#"=true: a.grid=[32, 16], b={ c = "x\",]", d = 'y:' },e=1"#).unwrap();
        assert_eq!(parsed.name, "=true");
        assert_eq!(parsed.changes, ["a.grid=[32, 16]", r#"b={ c = "x\",]", d = 'y:' }"#, "e=1"]);
        assert_eq!(variant("plain").unwrap().changes.len(), 0);
        assert!(["search.batch=4", ":a=1", "x:a"].iter().all(|text| variant(text).is_err()));
    }

    #[test]
    fn seeds_are_rising_ranges() {
        assert_eq!([seeds("7"), seeds("1 - 30")], [Ok(7..=7), Ok(1..=30)]);
        assert!(["3-1", "-1", "1-", "x", "9223372036854775808"].iter().all(|text| seeds(text).is_err()));
    }
}
