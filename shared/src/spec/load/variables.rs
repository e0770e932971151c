//! `[variables]`.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::names;
use crate::catalog::Description;
use crate::space::{Culprit, Space, SpaceError};
use crate::spec::document::{Node, Place, Section, Value};
use crate::spec::limits::{LARGEST_INTEGER, MOST_CHOICES, MOST_CHOICES_IN_ALL, MOST_VARIABLES};
use crate::spec::{JobError, Prior, keys};
use crate::suggest;
use crate::variable::{Domain, Refinement, Tie, Variable};

const EXAMPLE: &str = "write { min = 0, max = 10 } or { choices = [\"small\", \"large\"] }";

#[derive(Clone)]
pub(super) struct Declared {
    pub(super) variable: Variable,
    /// A number for each element.
    pub(super) start: Option<Vec<f64>>,
    /// One for each element, or none.
    pub(super) priors: Vec<Prior>,
    pub(super) refinement: Refinement,
    pub(super) place: Place,
}

#[derive(Clone)]
pub(super) struct Variables(pub(super) Vec<Declared>);

impl Variables {
    pub(super) fn list(&self) -> Vec<Variable> {
        self.0.iter().map(|declared| declared.variable.clone()).collect()
    }

    pub(super) fn refinements(&self) -> IndexMap<String, Refinement> {
        let refined = self.0.iter().filter(|declared| declared.refinement != Refinement::default());
        refined.map(|declared| (declared.variable.name.clone(), declared.refinement.clone())).collect()
    }

    /// Without the refinements.
    pub(super) fn space(&self) -> Space {
        Space::new(&self.list())
    }
}

/// Points at the key or the constraint that is at fault.
pub(super) fn locate(SpaceError { culprit, error }: SpaceError, top: Section<'_>, root: &Node) -> JobError {
    let find = || match culprit {
        Culprit::Key(name, key) => top.get("variables")?.table().ok()?.get(&name)?.table().ok()?.get(key),
        Culprit::Constraint(index) => top.items("constraints").ok()?.get(index),
        Culprit::Derived => None,
    };
    match find().unwrap_or(root) {
        node if error.at == (0..0) => node.error(error.message, error.help),
        node => node.within(error.at).error(error.message, error.help),
    }
}

pub(super) fn read(
    table: Option<&Node>,
    builtin: Option<&Description>,
    root: &Node,
) -> Result<Variables, JobError> {
    let here = &table.unwrap_or(root).key;
    let inherited = |variable: &Variable| Declared {
        variable: variable.clone(),
        start: None,
        priors: Vec::new(),
        refinement: Refinement::default(),
        place: here.clone(),
    };
    let mut declared: Vec<Declared> =
        builtin.iter().flat_map(|builtin| &builtin.variables).map(inherited).collect();
    let mut ties = Vec::new();
    for (name, node) in table.map(Node::table).transpose()?.into_iter().flatten() {
        let section = open(name, node)?;
        if builtin.is_some() {
            adjust_builtin(name, node, section, &mut declared)?;
        } else if let Some(leader) = section.get("tied_to") {
            section.refuse(
                &[
                    "min", "max", "type", "scale", "choices", "count", "start", "prior", "step", "ordered",
                    "when",
                ],
                "cannot go with `tied_to`",
            )?;
            ties.push((declared.len(), leader, section.read("factor", Node::number)?.unwrap_or(1.0)));
            let tie = Some(Tie { to: leader.text()?.to_owned(), factor: 1.0 });
            let variable = Variable { tie, ..Variable::real(name, 0.0, 0.0, None) };
            declared.push(Declared { place: node.key.clone(), ..inherited(&variable) });
        } else {
            declared.push(declare(name, node, section, None)?);
        }
    }
    if declared.is_empty() {
        return Err(here.error(
            "the job has no variables",
            "add [variables], with lines like x = { min = 0, max = 10 }",
        ));
    }
    check_size(&declared)?;
    check_clashes(&declared)?;
    for (index, leader, factor) in ties {
        tie(&mut declared, index, leader, factor)?;
    }
    Ok(Variables(declared))
}

fn open<'a>(name: &str, node: &'a Node) -> Result<Section<'a>, JobError> {
    names::check(name, "a variable", &node.key)?;
    if let Some((_, reason)) =
        keys::RESERVED_NAMES.iter().find(|(reserved, _)| *reserved == name && node.table().is_ok())
    {
        return Err(node
            .key
            .error(format!("a variable cannot be named `{name}`"), format!("rename it: {reason}")));
    }
    let help = match &node.value {
        Value::Table(_) => return Section::open(Some(node), keys::VARIABLE),
        _ if let Some((_, home)) = keys::HOMES[..3].iter().find(|(keys, _)| keys.contains(&name)) => {
            format!("`{name}` belongs {home}")
        }
        Value::Integer(_) | Value::Real(_) => {
            format!("to fix it, write {{ min = {0}, max = {0} }}", node.word()?)
        }
        _ => EXAMPLE.to_owned(),
    };
    Err(node.mistyped("a table", &help))
}

/// A job may narrow, fix or start the variables that a built-in brings.
fn adjust_builtin(
    name: &str,
    node: &Node,
    section: Section<'_>,
    all: &mut [Declared],
) -> Result<(), JobError> {
    let Some(index) = all.iter().position(|declared| declared.variable.name == name) else {
        let help = suggest::help(name, all.iter().map(|declared| declared.variable.name.as_str()));
        return Err(node.key.error(format!("the built-in has no variable `{name}`"), help));
    };
    section.refuse(&["tied_to"], "cannot be given for a built-in")?;
    let adjusted = declare(name, node, section, Some(&all[index].variable))?;
    if adjusted.variable.count != all[index].variable.count {
        let message = format!("the built-in decides how many elements `{name}` has");
        return Err(section
            .get("count")
            .unwrap_or(node)
            .error(message, "set its size in [simulation.options]"));
    }
    all[index] = adjusted;
    Ok(())
}

fn declare(
    name: &str,
    node: &Node,
    section: Section<'_>,
    base: Option<&Variable>,
) -> Result<Declared, JobError> {
    section.refuse(&["factor"], "needs `tied_to`")?;
    let domain = match (section.get("choices"), base.map(|base| &base.domain)) {
        (Some(list), _) => {
            section.refuse(&["min", "max", "type", "scale", "prior"], "cannot go with `choices`")?;
            choices(list)?
        }
        (None, Some(inherited @ Domain::Choice { .. })) => inherited.clone(),
        (None, inherited) => range(name, node, section, inherited)?,
    };
    let count = section.read("count", |count| count.integer(1..=MOST_VARIABLES as i64))?;
    let count = count.map(|count| count as usize).or(base.and_then(|base| base.count));
    let variable = Variable::new(name, domain, count);
    let start = section
        .read("start", |node| for_each_element(node, count.unwrap_or(1), |it| start(it, &variable)))?;
    let priors = section.read("prior", |prior| priors(prior, &variable))?.unwrap_or_default();
    let when = section.read("when", |when| when.text().map(str::to_owned))?;
    let refinement = Refinement {
        step: section.read("step", Node::number)?,
        ordered: section.read("ordered", Node::flag)?,
        rest: when.as_ref().and(start.clone()).unwrap_or_default(),
        when,
    };
    Ok(Declared { variable, start, priors, refinement, place: node.key.clone() })
}

fn range(name: &str, node: &Node, section: Section<'_>, base: Option<&Domain>) -> Result<Domain, JobError> {
    let is_integer = section.read("type", |kind| kind.keyword(keys::TYPES))?;
    let is_integer = is_integer.unwrap_or(matches!(base, Some(Domain::Integer { .. })));
    let log = section.read("scale", |scale| scale.keyword(keys::SCALES))?;
    let log = log
        .unwrap_or(matches!(base, Some(Domain::Real { log: true, .. } | Domain::Integer { log: true, .. })));
    let bound = |key: &str, inherited: Option<f64>| match section.get(key) {
        Some(bound) if is_integer => Ok(bound.integer(-LARGEST_INTEGER..=LARGEST_INTEGER)? as f64),
        Some(bound) => bound.number(),
        None => inherited.ok_or_else(|| node.error(format!("`{name}` has no `{key}`"), EXAMPLE)),
    };
    let inherited = base.map(Domain::bounds);
    let (min, max) =
        (bound("min", inherited.map(|(min, _)| min))?, bound("max", inherited.map(|(_, max)| max))?);
    let at_min = section.get("min").unwrap_or(node);
    if min > max {
        let message = format!("`{name}` has its min, {}, above its max, {}", shown(min), shown(max));
        return Err(at_min.error(message, "swap them; to fix the variable, make them equal"));
    }
    if log && min <= 0.0 {
        let message = format!("`{name}` has a log scale, so its min must be above zero");
        return Err(at_min.error(message, "give the smallest value that matters, or remove `scale`"));
    }
    Ok(match is_integer {
        true => Domain::Integer { min: min.ceil() as i64, max: max.floor() as i64, log },
        false => Domain::Real { min, max, log },
    })
}

/// A number as a user would write it.
pub(super) fn shown(number: f64) -> String {
    format!("{number:?}").trim_end_matches(".0").to_owned()
}

fn choices(list: &Node) -> Result<Domain, JobError> {
    let Value::List(items) = &list.value else { return Err(list.mistyped("a list", EXAMPLE)) };
    if !(1..=MOST_CHOICES).contains(&items.len()) {
        let message = format!("`{}` must have 1 to {MOST_CHOICES} items, not {}", list.path, items.len());
        return Err(list.error(message, EXAMPLE));
    }
    let mut seen = HashSet::new();
    let choice = |item: &Node| {
        if !item.is_scalar() {
            return Err(item.mistyped("a list of texts, numbers or truth values", EXAMPLE));
        }
        let choice = item.json()?;
        // A CSV file could not tell 1 from "1" or 1.0.
        let text =
            if let Some(number) = choice.as_f64() { shown(number) } else { item.word()?.trim().to_owned() };
        if seen.insert(text) {
            Ok(choice)
        } else {
            Err(item.error(format!("{choice} is a choice twice"), "remove one"))
        }
    };
    Ok(Domain::Choice { choices: items.iter().map(choice).collect::<Result<_, _>>()? })
}

fn for_each_element(
    node: &Node,
    count: usize,
    read: impl Fn(&Node) -> Result<f64, JobError>,
) -> Result<Vec<f64>, JobError> {
    match &node.value {
        Value::List(items) if items.len() == count => items.iter().map(read).collect(),
        Value::List(items) => {
            let message = format!("`{}` has {} values, but the variable has {count}", node.path, items.len());
            Err(node.error(message, "give one value for each element, or a single one for all"))
        }
        _ => Ok(vec![read(node)?; count]),
    }
}

fn start(node: &Node, variable: &Variable) -> Result<f64, JobError> {
    let name = &variable.name;
    let value = match &variable.domain {
        Domain::Real { .. } => node.number()?,
        Domain::Integer { .. } => node.integer(i64::MIN..=i64::MAX)? as f64,
        Domain::Choice { choices } => {
            let wanted = node.json()?;
            let same = |choice: &serde_json::Value| {
                choice == &wanted || (wanted.is_number() && wanted.as_f64() == choice.as_f64())
            };
            return choices.iter().position(same).map(|index| index as f64).ok_or_else(|| {
                let texts: Vec<String> = choices.iter().map(ToString::to_string).collect();
                let help = suggest::help(&wanted.to_string(), texts.iter().map(String::as_str));
                node.error(format!("{wanted} is not a choice of `{name}`"), help)
            });
        }
    };
    if variable.domain.contains(value) {
        return Ok(value);
    }
    let (min, max) = variable.domain.bounds();
    let help = format!("start between {} and {}, or widen the bounds", shown(min), shown(max));
    Err(node.error(format!("`{name}` starts at {}, outside its bounds", shown(value)), help))
}

fn priors(node: &Node, variable: &Variable) -> Result<Vec<Prior>, JobError> {
    const HELP: &str = "write prior = { mean = 5, sd = 0.5 }; on a log scale, `sd` is in decades";
    if node.table().is_err() {
        return Err(node.mistyped("a table", HELP));
    }
    let section = Section::open(Some(node), keys::PRIOR)?;
    let log = matches!(variable.domain, Domain::Real { log: true, .. } | Domain::Integer { log: true, .. });
    let names = variable.element_names();
    let numbers = |key: &str, is_positive: bool| {
        let node = section.get(key).ok_or_else(|| node.error(format!("the prior has no `{key}`"), HELP))?;
        let number = |item: &Node| match item.number()? {
            number if is_positive && number < f64::MIN_POSITIVE => {
                Err(item.error(format!("`{}` must be above zero", item.path), HELP))
            }
            number => Ok(number),
        };
        for_each_element(node, names.len(), number)
    };
    let pairs = numbers("mean", log)?.into_iter().zip(numbers("sd", true)?);
    Ok(names.iter().zip(pairs).map(|(name, (mean, sd))| Prior::new(name, mean, sd, log)).collect())
}

fn check_size(all: &[Declared]) -> Result<(), JobError> {
    let (mut elements, mut choices) = (0, 0);
    for Declared { variable, place, .. } in all {
        let count = variable.count.unwrap_or(1);
        elements += count;
        if let Domain::Choice { choices: own } = &variable.domain {
            choices += count * own.len();
        }
        for (total, most, what) in
            [(elements, MOST_VARIABLES, "variables"), (choices, MOST_CHOICES_IN_ALL, "choices")]
        {
            if total > most {
                let help = "each element of an array counts; describe the problem with fewer";
                return Err(place.error(format!("the job has more than {most} {what}"), help));
            }
        }
    }
    Ok(())
}

fn check_clashes(all: &[Declared]) -> Result<(), JobError> {
    let mut owners = HashMap::new();
    for Declared { variable, place, .. } in all {
        let array_name = variable.count.map(|_| variable.name.clone());
        for name in variable.element_names().into_iter().chain(array_name) {
            if let Some(owner) = owners.insert(name.clone(), &variable.name) {
                let message = format!("`{owner}` and `{}` both use the name `{name}`", variable.name);
                return Err(
                    place.error(message, "rename one: the elements of an array `x` are `x1`, `x2`, …")
                );
            }
        }
    }
    Ok(())
}

fn tie(all: &mut [Declared], index: usize, leader: &Node, factor: f64) -> Result<(), JobError> {
    let to = leader.text()?;
    let can_lead = |variable: &&Variable| {
        variable.tie.is_none() && variable.count.is_none() && matches!(variable.domain, Domain::Real { .. })
    };
    let leaders = || all.iter().map(|declared| &declared.variable).filter(can_lead);
    let Some((low, high)) =
        leaders().find(|variable| variable.name == to).map(|variable| variable.domain.bounds())
    else {
        let help = suggest::help(to, leaders().map(|variable| variable.name.as_str()));
        return Err(
            leader.error(format!("`{to}` is not a single real variable with bounds of its own"), help)
        );
    };
    let (low, high) = (low * factor, high * factor);
    if !low.is_finite() || !high.is_finite() {
        return Err(
            leader.error(format!("`{to}` times {} is too large", shown(factor)), "lower the `factor`")
        );
    }
    let variable = &mut all[index].variable;
    variable.domain = Domain::Real { min: low.min(high), max: low.max(high), log: false };
    variable.tie = Some(Tie { to: to.to_owned(), factor });
    Ok(())
}
