//! A built-in model's own pictures of the best point.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use orebody_proto::v1;
use orebody_shared::spec::Program;
use serde_json::{Value, json};

use crate::reader::Reader;
use crate::row::Problem;
use crate::{Error, compute};

/// It costs an evaluation of the model, in this process. A model that cannot draw the point says why.
pub(crate) async fn draw(
    reader: &Reader,
    problem: Arc<Problem>,
    best: Option<v1::Evaluation>,
) -> Result<Value, Error> {
    let simulation = &problem.job.simulation;
    let (Program::Builtin { name, options }, Some(best)) = (simulation.program.clone(), best) else {
        return Ok(json!({ "pictures": [] }));
    };
    let mut files = HashMap::new();
    for file in &simulation.files {
        files.insert(file.path.clone(), download(reader, &file.hash).await?);
    }
    compute(move || {
        let read_file = |path: &str| {
            files
                .get(path.trim_start_matches("./"))
                .cloned()
                .ok_or_else(|| io::Error::from(io::ErrorKind::NotFound))
        };
        match orebody_models::pictures(&name, &options, &problem.point(&best).0, &read_file) {
            Ok(pictures) => {
                let pictures: Vec<Value> =
                    pictures.iter().map(|it| json!({ "title": it.title, "svg": it.svg })).collect();
                json!({ "id": best.id, "pictures": pictures })
            }
            Err(error) => json!({ "pictures": [], "error": error.to_string() }),
        }
    })
    .await
}

async fn download(reader: &Reader, hash: &str) -> Result<Vec<u8>, Error> {
    let mut content = Vec::new();
    for chunk in 0.. {
        let data = reader.read_file(v1::ReadFileRequest { hash: hash.to_owned(), chunk }).await?.data;
        if data.is_empty() {
            break;
        }
        content.extend(data);
    }
    Ok(content)
}
