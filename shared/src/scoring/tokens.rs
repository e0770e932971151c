//! Splits an expression into tokens that know where they stand.

use std::ops::Range;

use super::ExpressionError;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind<'a> {
    Number(f64),
    Name(&'a str),
    /// A choice, in quotes.
    Text(&'a str),
    Symbol(&'static str),
}

#[derive(Clone, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind<'a>,
    pub(super) at: Range<usize>,
}

/// How each symbol is written, and what it means. Longer ones come first.
const SYMBOLS: [(&str, &str); 19] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("≤", "<="),
    ("≥", ">="),
    ("−", "-"),
    ("×", "*"),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
];

pub(super) fn tokenize(text: &str) -> Result<Vec<Token<'_>>, ExpressionError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let start = text.len() - rest.len();
        let (kind, length) = first_token(rest, start)?;
        tokens.push(Token { kind, at: start..start + length });
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

/// Whether an expression can use the name without braces.
pub(crate) fn is_plain_name(name: &str) -> bool {
    name.starts_with(starts_name) && name.chars().all(continues_name)
}

/// The name as an expression has to write it.
pub(crate) fn in_expression(name: &str) -> String {
    if is_plain_name(name) { name.to_owned() } else { format!("{{{name}}}") }
}

fn starts_name(character: char) -> bool {
    character.is_alphabetic() || character == '_'
}

fn continues_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.')
}

fn first_token(rest: &str, start: usize) -> Result<(Kind<'_>, usize), ExpressionError> {
    if let Some((written, meaning)) = SYMBOLS.iter().find(|(written, _)| rest.starts_with(written)) {
        return Ok((Kind::Symbol(meaning), written.len()));
    }
    let first = rest.chars().next().unwrap_or_default();
    let here = start..start + first.len_utf8();
    let word_length = |text: &str| text.find(|character| !continues_name(character)).unwrap_or(text.len());
    match first {
        '{' | '"' | '\'' => {
            let closing = if first == '{' { '}' } else { first };
            let Some((inside, _)) = rest[1..].split_once(closing) else {
                let help = format!("add the `{closing}` that ends it");
                return Err(ExpressionError::new(format!("`{first}` is never closed"), here, help));
            };
            Ok((if first == '{' { Kind::Name(inside.trim()) } else { Kind::Text(inside) }, inside.len() + 2))
        }
        '0'..='9' | '.' => {
            let mut length = word_length(rest);
            if rest[..length].ends_with(['e', 'E', 'd', 'D']) && rest[length..].starts_with(['+', '-']) {
                length += 1 + word_length(&rest[length + 1..]);
            }
            let word = &rest[..length];
            let number = orebody_formats::number::parse(&word.replace('_', "")).map_err(|_| {
                let help = "write a product as 2 * x, and put a name that starts with a digit in braces";
                ExpressionError::new(format!("`{word}` is not a finite number"), start..start + length, help)
            })?;
            Ok((Kind::Number(number), length))
        }
        _ if starts_name(first) => Ok((Kind::Name(&rest[..word_length(rest)]), word_length(rest))),
        _ => {
            let message = format!("`{}` has no meaning in an expression", first.escape_debug());
            Err(ExpressionError::new(message, here, help_for(first)))
        }
    }
}

fn help_for(character: char) -> &'static str {
    match character {
        '[' => "the elements of an array `x` are `x1`, `x2`, …; for grouping, use ( )",
        '=' => "compare with <=, >= or ==",
        '&' => "give each condition as a constraint of its own",
        '%' => "the remainder is mod(a, b)",
        _ => "the operators are + - * / ^; put a name with other characters in braces: {flow@outlet}",
    }
}
