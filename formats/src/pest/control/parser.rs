//! Reads a control file line by line.

use std::collections::{HashMap, HashSet};

use super::external::{self, EQUATION_COLUMNS, FILE_COLUMNS, OBSERVATION_COLUMNS, PARAMETER_COLUMNS};
use super::{Case, ControlError, Observation, OpenExternal, Parameter, Problem, Transform};
use crate::number;
use crate::table::TableError;
use crate::text::excerpt;

const PARAMETER_ITEMS: &str = "PARNME PARTRANS PARCHGLIM PARVAL1 PARLBND PARUBND PARGP SCALE OFFSET";

#[derive(Default)]
pub(super) struct Parser {
    pub(super) case: Case,
    line: usize,
    section: String,
    lines_in_section: usize,
    /// `NTPLFLE`, which splits the old section that holds both kinds of file.
    template_count: Option<usize>,
    /// By lower-case name: each parameter's position and line, each tie's parent, each observation.
    pub(super) parameters: HashMap<String, (usize, usize)>,
    parents: HashMap<String, String>,
    observed: HashSet<String>,
    /// Each equation of prior information with its line, and why a table of them could not be read.
    pub(super) equations: Vec<(usize, String)>,
    pub(super) unread_equations: Option<ControlError>,
}

impl Parser {
    pub(super) fn run(text: &str, open: OpenExternal<'_>) -> Result<Self, ControlError> {
        let mut parser = Parser::default();
        let mut has_header = false;
        let text = text.replace("\r\n", "\n");
        for (index, line) in text.split(['\n', '\r']).enumerate() {
            let line =
                without_comment(line).trim_matches(|letter: char| letter.is_whitespace() || letter == '\x1A');
            if line.is_empty() {
                continue;
            }
            parser.line = index + 1;
            let read = match line.get(..3) {
                _ if has_header => parser.read(line, open),
                Some(start) if start.eq_ignore_ascii_case("pcf") => Ok(()),
                _ => Err(Problem::Header),
            };
            read.map_err(|problem| ControlError { line: parser.line, problem })?;
            has_header = true;
        }
        if has_header { parser.finish() } else { Err(ControlError { line: 1, problem: Problem::Header }) }
    }

    fn read(&mut self, line: &str, open: OpenExternal<'_>) -> Result<(), Problem> {
        if let Some(heading) = line.strip_prefix('*') {
            self.section = heading.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
            self.lines_in_section = 0;
            return Ok(());
        }
        if let Some(options) = line.strip_prefix("++") {
            for (name, value) in options.split(')').filter_map(|option| option.split_once('(')) {
                self.case.control.options.push(name.trim().to_lowercase());
                self.set(name.trim_start_matches(['+', ' ', '\t']), value);
            }
            return Ok(());
        }
        self.lines_in_section += 1;
        let section = self.section.clone();
        let columns = match section.as_str() {
            "model command line" => {
                self.case.control.commands.push(line.to_owned());
                return Ok(());
            }
            "prior information" | "prior information external" => {
                self.prior_information(line, open);
                return self.entry(&section, &[]);
            }
            "parameter data external" => PARAMETER_COLUMNS,
            "observation data external" => OBSERVATION_COLUMNS,
            "model input external" | "model output external" => FILE_COLUMNS,
            _ => return self.entry(&section, &items(line)),
        };
        for row in external_rows(line, columns, open)? {
            if columns == PARAMETER_COLUMNS {
                self.parents.insert(row[0].to_lowercase(), row[10].to_lowercase());
            }
            self.entry(
                section.trim_end_matches(" external"),
                &row.iter().map(String::as_str).collect::<Vec<_>>(),
            )?;
            if let (true, Some(bounds)) = (columns == OBSERVATION_COLUMNS, self.case.bounds.last_mut()) {
                *bounds = [&row[4], &row[5]].map(|bound| bound.parse().ok());
            }
        }
        Ok(())
    }

    fn prior_information(&mut self, line: &str, open: OpenExternal<'_>) {
        if self.section.ends_with("external") {
            match external_rows(line, EQUATION_COLUMNS, open) {
                Ok(rows) => self.equations.extend(rows.iter().map(|row| (self.line, row.join(" ")))),
                Err(problem) => self.unread_equations = Some(ControlError { line: self.line, problem }),
            }
        } else if let (Some(more), Some((_, text))) = (line.strip_prefix('&'), self.equations.last_mut()) {
            *text += &format!(" {more}");
        } else {
            self.equations.push((self.line, line.to_owned()));
        }
    }

    fn set(&mut self, key: &str, value: &str) {
        let (key, value) = (key.trim().to_lowercase(), value.trim().trim_matches(['"', '\'']));
        match key.as_str() {
            "pestmode" => self.case.control.mode = value.split(' ').next().map(str::to_lowercase),
            "wfinit" => self.case.regularization_weight = real(value).ok(),
            _ => self.case.settings.push((key, value.to_owned())),
        }
    }

    fn entry(&mut self, section: &str, items: &[&str]) -> Result<(), Problem> {
        let control = &mut self.case.control;
        match (section, items) {
            ("control data", [_, mode, ..]) if self.lines_in_section == 1 => {
                control.mode = Some(mode.to_lowercase())
            }
            ("control data", [count, ..]) if self.lines_in_section == 3 => {
                self.template_count = count.parse().ok()
            }
            ("control data keyword", [key, values @ ..]) => self.set(key, &values.join(" ")),
            ("regularization" | "regularisation", [weight, ..]) if self.lines_in_section == 2 => {
                self.case.regularization_weight = real(weight).ok();
            }
            ("parameter data", [name, parent]) => {
                drop(self.parents.insert(name.to_lowercase(), parent.to_lowercase()))
            }
            ("parameter data", _) => return self.parameter(items),
            // A number after the name is a target for the group, not a file.
            ("observation groups", [name, .., file]) if number::parse(file).is_err() => {
                control.correlated_groups.push((*name).to_owned());
            }
            ("observation data", [name, value, weight, rest @ ..]) => {
                if !self.observed.insert(name.to_lowercase()) {
                    return Err(Problem::Repeated(excerpt(name)));
                }
                let (name, group) =
                    ((*name).to_owned(), rest.first().map_or_else(String::new, |group| group.to_lowercase()));
                control.observations.push(Observation {
                    name,
                    value: real(value)?,
                    weight: real(weight)?,
                    group,
                });
                self.case.bounds.push([None; 2]);
            }
            ("observation data", _) => return Err(Problem::Items("OBSNME OBSVAL WEIGHT OBGNME")),
            (
                "model input" | "model output" | "model input/output" | "model inputoutput",
                [ours, models, ..],
            ) => {
                let is_template = match (section, self.template_count) {
                    ("model input", _) => true,
                    ("model output", _) => false,
                    (_, Some(count)) => self.lines_in_section <= count,
                    (_, None) => !ours.to_lowercase().ends_with(".ins"),
                };
                let pairs = if is_template { &mut control.templates } else { &mut control.instructions };
                pairs.push((ours.replace('\\', "/"), models.replace('\\', "/")));
            }
            ("model input" | "model output" | "model input/output" | "model inputoutput", _) => {
                return Err(Problem::Items("a template or an instruction file, and then the model's file"));
            }
            ("" | "control data" | "control data keyword" | "observation groups", _) => {}
            _ if self.lines_in_section == 1 => control.other_sections.push(excerpt(section)),
            _ => {}
        }
        Ok(())
    }

    fn parameter(&mut self, items: &[&str]) -> Result<(), Problem> {
        let [name, transform, _, value, lower, upper, rest @ ..] = items else {
            return Err(Problem::Items(PARAMETER_ITEMS));
        };
        let transform = match transform.to_lowercase().as_str() {
            "none" => Transform::None,
            "log" => Transform::Log,
            "fixed" => Transform::Fixed,
            "tied" => Transform::Tied(0),
            _ => return Err(Problem::Transform(excerpt(transform))),
        };
        if self
            .parameters
            .insert(name.to_lowercase(), (self.case.control.parameters.len(), self.line))
            .is_some()
        {
            return Err(Problem::Repeated(excerpt(name)));
        }
        self.case.control.parameters.push(Parameter {
            name: (*name).to_owned(),
            transform,
            value: real(value)?,
            lower: real(lower)?,
            upper: real(upper)?,
            scale: rest.get(1).map_or(Ok(1.0), |scale| real(scale))?,
            offset: rest.get(2).map_or(Ok(0.0), |offset| real(offset))?,
        });
        self.case.parameter_groups.push(rest.first().map_or_else(String::new, |group| group.to_lowercase()));
        self.case.has_derivative_commands |= rest.get(3).is_some_and(|it| real(it).is_ok_and(|it| it > 1.0));
        Ok(())
    }

    fn finish(mut self) -> Result<Self, ControlError> {
        let all = &mut self.case.control.parameters;
        let is_tied = |parameter: &Parameter| matches!(parameter.transform, Transform::Tied(_));
        for index in 0..all.len() {
            if is_tied(&all[index]) {
                let name = all[index].name.to_lowercase();
                let parent = self.parents.get(&name).and_then(|parent| self.parameters.get(parent));
                let Some(&(parent, _)) = parent.filter(|&&(parent, _)| !is_tied(&all[parent])) else {
                    let problem = Problem::Tie(excerpt(&all[index].name));
                    return Err(ControlError { line: self.parameters[&name].1, problem });
                };
                all[index].transform = Transform::Tied(parent);
            }
        }
        let control = &self.case.control;
        let parts = [
            (control.parameters.len(), "parameter data"),
            (control.observations.len(), "observation data"),
            (control.commands.len(), "model command line"),
            (control.templates.len(), "template"),
            (control.instructions.len(), "instruction file"),
        ];
        match parts.into_iter().find(|&(count, _)| count == 0) {
            Some((_, part)) => Err(ControlError { line: self.line, problem: Problem::Lacks(part) }),
            None => Ok(self),
        }
    }
}

fn external_rows(
    line: &str,
    columns: external::Columns,
    open: OpenExternal<'_>,
) -> Result<Vec<Vec<String>>, Problem> {
    let path = items(line).first().map_or_else(String::new, |path| path.replace('\\', "/"));
    let rows = open(&path).map_err(TableError::from).and_then(|file| external::rows(file, columns));
    rows.map_err(|cause| Problem::External(path, cause))
}

/// PEST reads its numbers as Fortran does, so an exponent needs no letter: `1.0+1` is 10.
pub(super) fn real(text: &str) -> Result<f64, Problem> {
    let with_letter = || {
        let (mantissa, exponent) = text.split_at(text.rfind(['+', '-'])?);
        number::parse(&format!("{mantissa}e{exponent}")).ok()
    };
    number::parse(text).ok().or_else(with_letter).ok_or_else(|| Problem::Number(excerpt(text)))
}

/// A comment starts with a `#` that is first on its line or follows a blank, outside quotes.
fn without_comment(line: &str) -> &str {
    let mut quote = None;
    let mut after_blank = true;
    for (offset, letter) in line.char_indices() {
        match (letter, quote) {
            ('#', None) if after_blank => return &line[..offset],
            ('"' | '\'', None) if after_blank => quote = Some(letter),
            _ if quote == Some(letter) => quote = None,
            _ => {}
        }
        after_blank = letter.is_whitespace();
    }
    line
}

/// Blanks separate items, except within quotes.
fn items(line: &str) -> Vec<&str> {
    let mut items = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next() {
        let quoted = rest.strip_prefix(['"', '\'']).and_then(|inside| inside.split_once(first));
        let (item, after) = quoted.or_else(|| rest.split_once(char::is_whitespace)).unwrap_or((rest, ""));
        items.push(item);
        rest = after.trim_start();
    }
    items
}
