//! A built-in model's own pictures of points.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use orebody_proto::v1;
use orebody_shared::space::Point;
use orebody_shared::spec::Program;
use serde_json::{Value, json};

use crate::reader::Reader;
use crate::row::Problem;
use crate::{Error, compute};

/// No further point is drawn beyond these.
const MOST_BYTES: usize = 24 << 20;
const LONGEST_TIME: Duration = Duration::from_secs(30);

/// By evaluation. Each costs an evaluation of the model, in this process. A model that cannot draw a point says why.
pub(crate) async fn draw(
    reader: &Reader,
    problem: Arc<Problem>,
    points: Vec<(u64, Point)>,
) -> Result<BTreeMap<u64, Value>, Error> {
    let simulation = &problem.job.simulation;
    let Program::Builtin { name, options } = simulation.program.clone() else { return Ok(BTreeMap::new()) };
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
        let (began, mut bytes, mut drawn) = (Instant::now(), 0, BTreeMap::new());
        for (id, point) in points {
            let pictures = orebody_models::pictures(&name, &options, &point.0, &read_file);
            let error = pictures.as_ref().err().map(ToString::to_string);
            let pictures = pictures.unwrap_or_default();
            bytes += pictures.iter().map(|it| it.svg.len()).sum::<usize>();
            let pictures: Vec<Value> =
                pictures.iter().map(|it| json!({ "title": it.title, "svg": it.svg })).collect();
            drawn.insert(id, json!({ "id": id, "pictures": pictures, "error": error }));
            if bytes > MOST_BYTES || began.elapsed() > LONGEST_TIME {
                break;
            }
        }
        drawn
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
