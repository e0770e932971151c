//! The page as one piece of HTML: its styles, its scripts and, for a report, its data.

use std::borrow::Cow;
use std::fmt::Write;

use crate::random_token;

macro_rules! assets {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!(concat!("../web/", $path)))),*] };
}

type Asset = (&'static str, &'static str);

const STYLES: &[Asset] =
    assets!["theme.css", "header.css", "layout.css", "parts.css", "plots.css", "views.css"];

/// Each comes after those that it imports.
const MODULES: &[Asset] = assets![
    "dom.js",
    "format.js",
    "scale.js",
    "colours.js",
    "paint.js",
    "plot.js",
    "source.js",
    "clock.js",
    "run.js",
    "views/state.js",
    "views/runs.js",
    "views/point.js",
    "views/best.js",
    "views/history.js",
    "views/pictures.js",
    "views/series.js",
    "views/calibration.js",
    "views/findings.js",
    "views/job.js",
    "views/table.js",
    "views/evaluation.js",
    "views/importance.js",
    "views/accuracy.js",
    "views/slices.js",
    "views/contour.js",
    "views/parallel.js",
    "views/front.js",
    "views/growth.js",
    "views/surrogate.js",
    "views/timeline.js",
    "views/failures.js",
    "views/summary.js",
    "views/page.js",
    "main.js",
];

const ICON: &str = "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16'%3E\
    %3Cpath d='M8 1l7 5-3 9H4L1 6z' fill='%23c8681e'/%3E%3C/svg%3E";

pub(crate) struct Page {
    pub html: String,
    /// Its Content-Security-Policy, which it also carries itself.
    pub policy: String,
}

/// `data` is JSON. Without it, the page asks its server.
pub(crate) fn page(data: Option<&str>) -> Page {
    let nonce = random_token();
    let policy = format!(
        "default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; connect-src {}; \
         base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'",
        if data.is_some() { "'none'" } else { "'self'" }
    );
    let styles: String = STYLES.iter().map(content).collect();
    let script: String = MODULES.iter().map(|module| linked(module.0, &content(module))).collect();
    // In JSON, `<` occurs only in strings, where its escape means the same and cannot end the element.
    let data = data.unwrap_or("null").replace('<', "\\u003c");
    let html = format!(
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>orebody</title>
<link rel="icon" href="{ICON}">
<style nonce="{nonce}">{styles}</style>
</head>
<body>
<noscript>This page draws its pictures with JavaScript. Save it, and open it in a browser.</noscript>
<script type="application/json" id="data">{data}</script>
<script type="module" nonce="{nonce}">const modules = {{}};
{script}</script>
</body>
</html>"#
    );
    Page { html, policy }
}

/// A debug build reads the checkout, so that a change shows without compiling.
fn content(&(path, built_in): &Asset) -> Cow<'static, str> {
    #[cfg(debug_assertions)]
    if let Ok(text) = std::fs::read_to_string(format!("{}/web/{path}", env!("CARGO_MANIFEST_DIR"))) {
        return text.into();
    }
    let _ = path;
    built_in.into()
}

/// Makes a module a function, since a single file has nothing to import from.
///
/// It knows `import { … } from "…";` on one line, and `export` before a function, a class or a constant.
fn linked(path: &str, source: &str) -> String {
    let file_name = |path: &str| path.rsplit('/').next().unwrap_or(path).to_owned();
    let (mut body, mut exports) = (String::new(), Vec::new());
    for line in source.lines() {
        if let Some((names, from)) = line.strip_prefix("import ").and_then(|rest| rest.split_once(" from ")) {
            let _ =
                writeln!(body, "const {names} = modules[{:?}];", file_name(from.trim_matches(['"', ';'])));
        } else if let Some(declaration) = line.strip_prefix("export ") {
            let mut words = declaration.split([' ', '(']);
            exports.extend(words.find(|word| !["async", "function", "class", "const"].contains(word)));
            let _ = writeln!(body, "{declaration}");
        } else {
            let _ = writeln!(body, "{line}");
        }
    }
    format!(
        "modules[{:?}] = (() => {{\n{body}return {{ {} }};\n}})();\n",
        file_name(path),
        exports.join(", ")
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_import_names_what_an_earlier_module_exports() {
        for (index, (path, source)) in MODULES.iter().enumerate() {
            for import in source.lines().filter_map(|line| line.strip_prefix("import { ")) {
                let (names, from) = import.split_once(" } from ").unwrap();
                let file = from.trim_matches(['"', ';']).rsplit('/').next();
                let earlier = MODULES[..index].iter().find(|(path, _)| path.rsplit('/').next() == file);
                let (earlier_path, earlier) =
                    earlier.unwrap_or_else(|| panic!("{path} imports {from} too early"));
                let text = linked(earlier_path, earlier);
                let exports: Vec<&str> = text.rsplit_once("return {").unwrap().1.split([' ', ',']).collect();
                names.split(", ").for_each(|name| assert!(exports.contains(&name), "{path}: {name}"));
            }
        }
    }

    #[test]
    fn data_cannot_end_its_element() {
        let text = "</script><!--<script>";
        let html = page(Some(&serde_json::to_string(text).unwrap())).html;
        let data = html.split_once("id=\"data\">").unwrap().1.split_once('<').unwrap().0;
        assert_eq!(serde_json::from_str::<String>(data).unwrap(), text);
    }
}
