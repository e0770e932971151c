//! The simulation's side of the `stream` protocol: a line of JSON in, a line of JSON out.

use std::io::{self, BufRead, Write};

use serde_json::json;

use crate::model::Model;
use crate::values;

/// Answers until the input ends. A bad request gets an `error`, and the next one is served as usual.
pub(crate) fn serve(model: &dyn Model, input: impl BufRead, mut output: impl Write) -> io::Result<()> {
    let variables = model.variables();
    for line in input.split(b'\n') {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim();
        if line.is_empty() {
            continue;
        }
        let answer = values::parse_request(line)
            .and_then(|request| {
                values::evaluate(model, &values::flatten(&variables, &request.variables)?, request.seed)
            })
            .map_or_else(|error| json!({ "error": error.to_string() }), |(outputs, _)| json!(outputs));
        output.write_all(format!("{answer}\n").as_bytes())?;
        output.flush()?;
    }
    Ok(())
}
