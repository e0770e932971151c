//! The files that a built-in's options name. They go to the workers without being listed in `files`.

use super::option_error;
use super::staging::Staging;
use crate::catalog::Catalog;
use crate::spec::document::Node;
use crate::spec::files::{is_contained, normalize};
use crate::spec::{JobError, Options};

/// Where a file from outside the job's folder lies in an evaluation's directory.
const OUTSIDE: &str = ".orebody-outside";

pub(super) struct BuiltinFiles<'a> {
    pub(super) catalog: &'a dyn Catalog,
    pub(super) name: &'static str,
    /// As they were written.
    pub(super) options: Options,
    pub(super) table: Option<&'a Node>,
}

impl BuiltinFiles<'_> {
    /// The options, with the paths that the files have at a worker.
    pub(super) fn options_at_worker(&self) -> Options {
        let mut options = self.options.clone();
        options.extend(self.paths().map(|(key, path)| (key.to_owned(), path_at_worker(&path).into())));
        options
    }

    /// Also has the built-in check their content. `owner` is the value of `builtin`.
    pub(super) fn send(&self, owner: &Node, staging: &mut Staging<'_>) -> Result<(), JobError> {
        for (key, path) in self.paths() {
            let node = self.table.and_then(|table| table.table().ok()?.get(key)).unwrap_or(owner);
            staging.send_as(&node.place, &path, path_at_worker(&path))?;
        }
        let checked = self
            .catalog
            .check_builtin_files(self.name, &self.options, &|path| staging.read(&normalize(path)));
        checked.map_err(|error| option_error(error, self.table, Some(owner)))
    }

    fn paths(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.catalog.builtin_file_options(self.name).iter().filter_map(|&key| {
            let written = self.options.get(key)?.as_str().filter(|written| !written.is_empty())?;
            Some((key, normalize(written)))
        })
    }
}

fn path_at_worker(path: &str) -> String {
    if is_contained(path) {
        path.to_owned()
    } else {
        normalize(&format!("{OUTSIDE}/{}", path.replace("..", "__")))
    }
}
