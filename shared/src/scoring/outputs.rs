//! Finds outputs by name, in any letter case, and arrays of them: `conc` is `conc1`, `conc2`, ….

use std::cell::OnceCell;
use std::collections::BTreeMap;

use super::evaluator::Fault;
use crate::outcome::Outputs;

pub(super) struct OutputIndex<'a> {
    outputs: &'a Outputs,
    in_lower_case: OnceCell<BTreeMap<String, f64>>,
}

impl<'a> OutputIndex<'a> {
    pub(super) fn new(outputs: &'a Outputs) -> Self {
        Self { outputs, in_lower_case: OnceCell::new() }
    }

    /// Stands in for a result of which only the names are known: each output is its own position.
    pub(super) fn positions(names: &[String]) -> Outputs {
        names.iter().enumerate().map(|(position, name)| (name.clone(), position as f64)).collect()
    }

    pub(super) fn get(&self, name: &str) -> Option<f64> {
        self.outputs.get(name).or_else(|| self.in_lower_case().get(&name.to_lowercase())).copied()
    }

    /// A gap is a fault, since a sum or a maximum would pass over what lies beyond it.
    pub(super) fn array(&self, name: &str) -> Result<Vec<f64>, Fault> {
        let elements: Vec<f64> = (1..).map_while(|number| self.get(&format!("{name}{number}"))).collect();
        if elements.is_empty() {
            return Err(Fault::Missing(name.into()));
        }
        let lower = name.to_lowercase();
        let numbered = self.in_lower_case().range(format!("{lower}0")..format!("{lower}:"));
        let is_stray = |digits: &&str| {
            digits.bytes().all(|byte| byte.is_ascii_digit())
                && (digits.starts_with('0') || digits.parse().map_or(true, |it: usize| it > elements.len()))
        };
        match numbered.map(|(other, _)| &other[lower.len()..]).find(is_stray) {
            Some(digits) => {
                Err(Fault::Gap { name: name.into(), length: elements.len(), stray: digits.into() })
            }
            None => Ok(elements),
        }
    }

    fn in_lower_case(&self) -> &BTreeMap<String, f64> {
        let folded = || self.outputs.iter().map(|(name, &value)| (name.to_lowercase(), value)).collect();
        self.in_lower_case.get_or_init(folded)
    }
}

/// Each way to read a name as an array's element, which is counted from 0: `x12` is of `x1` or of `x`.
pub(crate) fn as_element(name: &str) -> impl Iterator<Item = (&str, usize)> {
    const MOST_DIGITS: usize = 9;
    let digits = name.bytes().rev().take(MOST_DIGITS).take_while(u8::is_ascii_digit).count();
    (1..=digits).map(|digits| name.split_at(name.len() - digits)).filter_map(|(array, number)| {
        let number: usize = number.parse().ok().filter(|_| !number.starts_with('0'))?;
        Some((array, number - 1))
    })
}
