//! Prior information: `pi1 1.0 * log(kh) - 1.0 * log(kv) = 0.5 2.0 regul`.

use super::Problem;
use super::parser::real;

const ITEMS: &str = "PILBL PIFAC * PARNME + PIFAC * log(PARNME) … = PIVAL WEIGHT OBGNME";

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Equation {
    pub name: String,
    pub terms: Vec<Term>,
    pub value: f64,
    pub weight: f64,
    /// In lower case.
    pub group: String,
}

/// A multiple of a parameter's value before SCALE and OFFSET, or of that value's logarithm to base 10.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Term {
    pub factor: f64,
    /// Its position among the parameters.
    pub parameter: usize,
    pub log: bool,
}

/// `position` finds a parameter by its name in lower case.
pub(super) fn parse(text: &str, position: impl Fn(&str) -> Option<usize>) -> Result<Equation, Problem> {
    let malformed = || Problem::Items(ITEMS);
    let (name, rest) = text.split_once(char::is_whitespace).ok_or_else(malformed)?;
    let (left, right) = rest.rsplit_once('=').ok_or_else(malformed)?;
    let [value, weight, ref group @ ..] = right.split_whitespace().collect::<Vec<_>>()[..] else {
        return Err(malformed());
    };

    let left = left.to_lowercase().replace('*', " * ");
    let (mut items, mut terms) = (&left.split_whitespace().collect::<Vec<_>>()[..], Vec::new());
    while !items.is_empty() || terms.is_empty() {
        let (sign, rest) = match items {
            ["-", rest @ ..] => (-1.0, rest),
            ["+", rest @ ..] => (1.0, rest),
            _ => (1.0, items),
        };
        let [factor, "*", written, rest @ ..] = rest else { return Err(malformed()) };
        let logged = written.strip_prefix("log(").and_then(|inside| inside.strip_suffix(')'));
        let parameter = position(logged.unwrap_or(written))
            .ok_or(Problem::Items("only the names of parameters from the parameter data"))?;
        terms.push(Term { factor: sign * real(factor)?, parameter, log: logged.is_some() });
        items = rest;
    }
    let group = group.first().map_or_else(String::new, |group| group.to_lowercase());
    Ok(Equation { name: name.to_owned(), terms, value: real(value)?, weight: real(weight)?, group })
}
