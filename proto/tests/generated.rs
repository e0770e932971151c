//! The code for the `.proto` files is kept in `src/generated`, so that a build needs no protobuf compiler.

use std::fs;
use std::path::Path;

use prost::Message;

#[test]
fn the_generated_code_is_up_to_date() {
    let mut files: Vec<_> = fs::read_dir("orebody/v1").unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let (descriptors, fresh) = (protox::compile(files, ["."]).unwrap(), tempfile::tempdir().unwrap());
    fs::write(fresh.path().join("descriptors.bin"), descriptors.encode_to_vec()).unwrap();
    tonic_prost_build::configure()
        .type_attribute(".orebody.v1.AttemptId", "#[derive(PartialOrd, Ord)]")
        .out_dir(fresh.path())
        .compile_fds(descriptors)
        .unwrap();

    let mut stale = Vec::new();
    for name in ["descriptors.bin", "orebody.v1.rs"] {
        let (kept, content) =
            (Path::new("src/generated").join(name), fs::read(fresh.path().join(name)).unwrap());
        if fs::read(&kept).ok().as_ref() != Some(&content) {
            fs::write(&kept, content).unwrap();
            stale.push(kept);
        }
    }
    assert!(stale.is_empty(), "{stale:?} were out of date, and have been rewritten: commit them");
}
