//! Parameters as variables.
//!
//! The model sees value × SCALE + OFFSET. Where it can, a variable is what the model sees. Otherwise it is
//! PEST's value, and a derived name fills the templates.

use std::fmt::Write;

use orebody_formats::pest::control::{Parameter, Term, Transform};

use super::{Draft, key, long_list, quoted};
use crate::scoring::in_expression;
use crate::spec::limits::LONGEST_EXPRESSION;

#[derive(Default)]
pub(super) struct Parameters {
    /// For each parameter: its variable's name, and what stands between its braces if it has one.
    lines: Vec<(String, String)>,
    /// For each parameter.
    sources: Vec<Source>,
}

/// Where a parameter's value, as PEST has it, comes from.
#[derive(Clone, Copy)]
enum Source {
    Constant(f64),
    Free(Free),
    /// A multiple of the value of a free one.
    Tied(f64, Free),
}

/// The variable on `line` is value × scale + offset.
#[derive(Clone, Copy)]
struct Free {
    line: usize,
    scale: f64,
    offset: f64,
    log: bool,
}

impl Parameters {
    pub(super) fn table(&self) -> String {
        let variables = self.lines.iter().filter(|(_, settings)| !settings.is_empty());
        variables.map(|(name, settings)| format!("{} = {{ {settings} }}\n", key(name))).collect()
    }

    /// The positions of the parameters that the search varies.
    pub(super) fn adjustable(&self) -> impl Iterator<Item = usize> {
        (0..self.sources.len()).filter(|&index| matches!(self.sources[index], Source::Free(_)))
    }

    /// Gives the variable the prior that weight × (term − value) is the residual of, if it can have one.
    pub(super) fn add_prior(&mut self, term: Term, value: f64, weight: f64) -> bool {
        let Source::Free(Free { line, scale, offset, log }) = self.sources[term.parameter] else {
            return false;
        };
        let (target, sd) = (value / term.factor, 1.0 / (weight * term.factor).abs());
        let (mean, sd) =
            if log { (10_f64.powf(target) * scale, sd) } else { (target * scale + offset, sd * scale.abs()) };
        let settings = &mut self.lines[line].1;
        let suits = term.log == log && (mean.is_normal() || (mean == 0.0 && !log)) && sd.is_normal();
        suits
            && !settings.contains("prior")
            && write!(settings, ", prior = {{ mean = {mean:?}, sd = {sd:?} }}").is_ok()
    }

    /// An expression for a parameter's value before SCALE and OFFSET, fit to be a factor.
    fn value(&self, source: Source) -> String {
        match source {
            Source::Constant(value) => format!("{value:?}"),
            Source::Tied(ratio, leader) => product(ratio, &self.value(Source::Free(leader))),
            Source::Free(Free { line, scale, offset, .. }) => {
                let name = in_expression(&self.lines[line].0);
                let shifted = if offset == 0.0 { name } else { format!("({name}{})", plus(-offset)) };
                if scale == 1.0 { shifted } else { format!("{shifted} / {scale:?}") }
            }
        }
    }
}

impl Draft<'_> {
    /// With any `groups`, only their parameters are varied.
    pub(super) fn add_parameters(&mut self, groups: &[String]) {
        let (case, all) = (self.case, &self.case.control.parameters);
        self.parameters.lines =
            all.iter().map(|it| (self.names.parameter(&it.name), String::new())).collect();
        for (line, parameter) in all.iter().enumerate() {
            let mut is_free =
                matches!(parameter.transform, Transform::None | Transform::Log) && parameter.scale != 0.0;
            if is_free && !groups.is_empty() && !groups.contains(&case.parameter_groups[line]) {
                self.notes.about(&parameter.name, "parameters that are no decision variables, now fixed");
                is_free = false;
            }
            let source = if is_free {
                Source::Free(self.free(line, parameter))
            } else {
                Source::Constant(parameter.value)
            };
            self.parameters.sources.push(source);
        }
        for (line, parameter) in all.iter().enumerate() {
            if let Transform::Tied(parent) = parameter.transform {
                // As in PEST++, a parameter that is tied to one which starts at 0 equals it.
                let ratio = if all[parent].value == 0.0 { 1.0 } else { parameter.value / all[parent].value };
                self.parameters.sources[line] = match self.parameters.sources[parent] {
                    Source::Free(leader) => Source::Tied(ratio, leader),
                    _ if all[parent].value == 0.0 => Source::Constant(0.0),
                    _ => Source::Constant(parameter.value),
                };
            }
        }
        all.iter().enumerate().for_each(|(line, parameter)| self.follower(line, parameter));
    }

    /// Sets a parameter that is fixed or tied. A tie that is no plain ratio is a derived name.
    fn follower(&mut self, line: usize, &Parameter { scale, offset, .. }: &Parameter) {
        let parameters = &self.parameters;
        self.parameters.lines[line].1 = match parameters.sources[line] {
            Source::Free(_) => return,
            Source::Constant(value) => format!("min = {0:?}, max = {0:?}", value * scale + offset),
            Source::Tied(ratio, leader) if offset == 0.0 && leader.offset == 0.0 => {
                let factor = ratio * scale / leader.scale;
                format!("tied_to = {}, factor = {factor:?}", quoted(&parameters.lines[leader.line].0))
            }
            tied => {
                let formula = product(scale, &parameters.value(tied)) + &plus(offset);
                return self.derive(&parameters.lines[line].0.clone(), &quoted(&formula));
            }
        };
    }

    fn free(&mut self, line: usize, parameter: &Parameter) -> Free {
        let Parameter { ref name, mut scale, mut offset, lower, upper, value, .. } = *parameter;
        let log = parameter.transform == Transform::Log && lower > 0.0;
        if parameter.transform == Transform::Log && !log {
            self.notes.about(name, "log transforms of values that are not all positive");
        }
        if log && (offset != 0.0 || scale < 0.0) {
            let own = self.names.fresh(&format!("{name}_pest"));
            let formula = product(scale, &in_expression(&own)) + &plus(offset);
            let seen = std::mem::replace(&mut self.parameters.lines[line].0, own);
            self.derive(&seen, &quoted(&formula));
            self.notes.about(name, "log transforms with SCALE or OFFSET, now of a variable NAME_pest");
            (scale, offset) = (1.0, 0.0);
        } else if (scale, offset) != (1.0, 0.0) {
            self.notes.about(name, "SCALE and OFFSET, now applied to the values and bounds");
        }

        let [lower, upper, start] = [lower, upper, value].map(|value| value * scale + offset);
        let (min, max) = if scale < 0.0 { (upper, lower) } else { (lower, upper) };
        let mut settings =
            format!("min = {min:?}, max = {max:?}{}", if log { ", scale = \"log\"" } else { "" });
        if (if log { max / min } else { max - min }) >= 1e10 {
            self.notes.about(name, "very wide bounds, which the search has to cover unless you narrow them");
        }
        if (min..=max).contains(&start) {
            let _ = write!(settings, ", start = {start:?}");
        } else {
            self.notes.about(name, "initial values outside their bounds");
        }
        self.parameters.lines[line].1 = settings;
        Free { line, scale, offset, log }
    }

    /// An expression for Σ factor × value, where each term is a factor, a parameter, and whether to take
    /// its logarithm. The terms of a long one become an array that is named after `name`.
    pub(super) fn linear(&mut self, name: &str, terms: impl Iterator<Item = (f64, usize, bool)>) -> String {
        let term = |(factor, parameter, log): (f64, usize, bool)| {
            let value = self.parameters.value(self.parameters.sources[parameter]);
            product(factor, &if log { format!("log10({value})") } else { value })
        };
        let terms: Vec<String> = terms.map(term).collect();
        let mut sum = terms.first().map_or("0", String::as_str).to_owned();
        for term in terms.iter().skip(1) {
            sum += &term.strip_prefix('-').map_or_else(|| format!(" + {term}"), |term| format!(" - {term}"));
        }
        if sum.len() < LONGEST_EXPRESSION / 10 {
            return sum;
        }
        let array = self.names.fresh(&format!("{name}_term"));
        self.derive(&array, &long_list(terms.iter().map(|term| quoted(term))));
        format!("sum({})", in_expression(&array))
    }
}

fn product(factor: f64, text: &str) -> String {
    match factor {
        1.0 => text.to_owned(),
        -1.0 => format!("-{text}"),
        _ => format!("{factor:?} * {text}"),
    }
}

/// What adds the number to an expression.
pub(super) fn plus(number: f64) -> String {
    match number {
        0.0 => String::new(),
        ..0.0 => format!(" - {:?}", -number),
        _ => format!(" + {number:?}"),
    }
}
