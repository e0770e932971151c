//! What `[simulation]` runs: a command, a Python function or a built-in.

use super::builtin_files::BuiltinFiles;
use super::staging::{Staging, Template};
use super::{Warnings, command, option_error, python, responses, settings};
use crate::catalog::{Catalog, Description};
use crate::spec::document::{Node, Section};
use crate::spec::keys::{self, ProtocolName};
use crate::spec::{JobError, Program, Protocol};

pub(super) struct Launch<'a> {
    pub(super) program: Program,
    pub(super) earlier_commands: Vec<Vec<String>>,
    /// The value of `command`, `commands`, `python` or `builtin`.
    pub(super) node: &'a Node,
    /// The value of `command`, or the items of `commands`.
    pub(super) steps: &'a [Node],
    pub(super) builtin: Option<Description>,
    builtin_files: Option<BuiltinFiles<'a>>,
    /// What NOMAD's output types or the built-in imply.
    pub(super) constraints: Vec<String>,
}

pub(super) fn read<'a>(
    table: &Node,
    section: Section<'a>,
    top: Section<'_>,
    catalog: &'a dyn Catalog,
) -> Result<Launch<'a>, JobError> {
    let Some((kind, node)) = section.one_of(&["command", "commands", "python", "builtin"])? else {
        let name = if table.path.is_empty() { "simulation" } else { &table.path };
        let help = format!(
            "under [{name}], write command = [\"./simulate\", \"{{x}}\"], \
             python = \"model.py:cost\" or builtin = \"groundwater\""
        );
        return Err(table.key.error("the job does not say what to run", help));
    };
    for (key, owner) in [("options", "builtin"), ("interpreter", "python")] {
        if kind != owner {
            section.refuse(&[key], &format!("is only for `{owner}`"))?;
        }
    }
    let (protocol, mut constraints) = protocol(section, top)?;
    let steps = match kind {
        "command" => std::slice::from_ref(node),
        "commands" => command::steps(node)?,
        _ => &[],
    };
    if steps.len() > 1 && protocol == Protocol::Stream {
        return Err(node.key.error("a stream is one process, so it has no steps", "give it one `command`"));
    }
    if steps.is_empty() && !matches!(protocol, Protocol::Plain | Protocol::Stream) {
        section.refuse(&["protocol"], "is only for `command`")?;
    }
    let (mut builtin, mut builtin_files) = (None, None);
    let mut earlier_commands = steps.iter().map(command::arguments).collect::<Result<Vec<_>, _>>()?;
    let program = match earlier_commands.pop() {
        Some(arguments) => Program::Command { arguments, protocol },
        None if kind == "python" => python::read(node, section.get("interpreter"))?,
        None => {
            section.refuse(&["templates", "instructions"], "cannot go with `builtin`")?;
            let name = settings::one_of(node, "built-in simulation", catalog.builtin_names())?;
            let options = section.read("options", Node::options)?.unwrap_or_default();
            let described = catalog.describe_builtin(name, &options);
            builtin =
                Some(described.map_err(|error| option_error(error, section.get("options"), Some(node)))?);
            constraints.extend(catalog.builtin_constraints(name).iter().map(|&text| text.to_owned()));
            let files =
                builtin_files.insert(BuiltinFiles { catalog, name, options, table: section.get("options") });
            Program::Builtin { name: name.to_owned(), options: files.options_at_worker() }
        }
    };
    Ok(Launch { program, earlier_commands, node, steps, builtin, builtin_files, constraints })
}

impl Launch<'_> {
    /// Sends the program's own files, whether or not `files` lists them.
    pub(super) fn send_program(
        &self,
        templates: &[Template],
        staging: &mut Staging<'_>,
        warnings: &mut Warnings,
    ) -> Result<(), JobError> {
        match &self.program {
            Program::Command { .. } => command::send(self.steps, templates, staging, warnings),
            Program::Python { file, function, .. } => python::send(self.node, file, function, staging),
            Program::Builtin { .. } => {
                self.builtin_files.iter().try_for_each(|files| files.send(self.node, staging))
            }
        }
    }
}

fn protocol(section: Section<'_>, top: Section<'_>) -> Result<(Protocol, Vec<String>), JobError> {
    let name = section.read("protocol", |node| node.keyword(keys::PROTOCOLS))?.unwrap_or(ProtocolName::Plain);
    if name != ProtocolName::Dakota {
        section.refuse(&["aprepro"], "is only for protocol = \"dakota\"")?;
    }
    if matches!(name, ProtocolName::Plain | ProtocolName::Stream) {
        section.refuse(&["responses"], "is only for the protocols \"dakota\" and \"nomad\"")?;
    }
    let (responses, constraints) =
        responses::read(section.items("responses")?, name == ProtocolName::Nomad, top)?;
    let protocol = match name {
        ProtocolName::Plain => Protocol::Plain,
        ProtocolName::Stream => Protocol::Stream,
        ProtocolName::Dakota => {
            Protocol::Dakota { aprepro: section.read("aprepro", Node::flag)?.unwrap_or(false), responses }
        }
        ProtocolName::Nomad => Protocol::Nomad { responses },
    };
    Ok((protocol, constraints))
}
