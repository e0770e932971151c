use std::fs;
use std::path::Path;

use orebody_master::Registry;
use orebody_shared::spec::{self, Folder, JobSource};

use super::{Page, check_all};
use crate::examples::EXAMPLES;

/// The files that the manual's jobs name, beyond those of the examples.
const STAND_INS: &[(&str, &str)] = &[
    ("bb.exe", SCRIPT),
    ("beam.template", ""),
    ("deck.tpl", "{rate} {wells}"),
    ("driver.sh", SCRIPT),
    ("heads.ins", "pif ~\nl1 !h1!\n"),
    ("hk.tpl", "ptf ~\n~hk1         ~\n"),
    ("mesh/nodes", ""),
    ("model/grid", ""),
    ("observed.csv", "name,value\nh1,3\n"),
    ("run_model.sh", SCRIPT),
    ("simulate", SCRIPT),
    ("solver", SCRIPT),
    ("valley.asc", "ncols 2\nnrows 2\nxllcenter 510000\nyllcenter 4057000\ncellsize 9000\n0 0\n0 0\n"),
];
const SCRIPT: &str = "#!/bin/sh\n";

/// An excerpt gets what it leaves out.
fn completed(excerpt: &str) -> String {
    let mut job = excerpt.to_owned();
    if !excerpt.contains("[variables]") && !excerpt.contains("builtin") {
        job += "[variables]\nrate = { min = 0, max = 1 }\n";
    }
    if !excerpt.contains("[simulation]") {
        job += "[simulation]\ncommand = [\"echo\", \"{rate}\"]\n";
    }
    job
}

fn load(folder: &Path, excerpt: &str) -> Result<(), String> {
    let path = folder.join("manual.toml");
    fs::write(&path, completed(excerpt)).unwrap();
    let loaded =
        JobSource::read(&path, &[]).and_then(|it| spec::load(&it, &Folder::beside(&path), &Registry));
    loaded.map(drop).map_err(|error| error.to_string())
}

#[test]
fn every_job_loads() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in EXAMPLES.iter().flat_map(|example| example.files).chain(STAND_INS) {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let find = |page: &Page| page.blocks_in("toml").map(str::to_owned).collect();
    check_all(find, |_, excerpt| load(folder.path(), excerpt));
}
