//! A job whose simulations record each start, and end only when the test lets them.

use std::ops::Deref;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use crate::harness::{Sandbox, wait_for, wait_until};

pub(super) struct Lab(Sandbox);

#[derive(Debug)]
pub(super) struct Start {
    pub id: u64,
    pub node: String,
    pub pid: u32,
}

impl Deref for Lab {
    type Target = Sandbox;

    fn deref(&self) -> &Sandbox {
        &self.0
    }
}

impl Lab {
    /// The run is named `lab`. `search` and `simulation` are lines for those tables.
    pub(super) fn new(search: &str, simulation: &str) -> Self {
        let lab = Self(Sandbox::new());
        let root = lab.path("");
        lab.write(
            "lab.toml",
            format!(
                "variables.x = {{ min = -3, max = 5, count = 3 }}\n\
                 [simulation]\ncommand = ['./simulate', '{{id}}', '{{x}}']\nfiles = ['simulate']\n\
                 env = {{ LAB = {root:?} }}\n{simulation}\n\
                 [search]\nstrategy = 'sop'\nseed = 1\n{search}\n"
            ),
        );
        // `hook` is no file of the job, so a test can change the simulation behind orebody's back.
        lab.script(
            "simulate",
            r#"echo "$1 ${NODE:-local} $$" >> "$LAB/starts"
[ ! -e "$LAB/hook" ] || . "$LAB/hook"
until [ -e "$LAB/open" ] || [ -e "$LAB/open-$1" ] || [ -e "$LAB/open-$NODE" ]; do sleep 0.05; done
echo "this is evaluation $1" | tee note.txt
awk "BEGIN { printf \"%.17g\n\", ($2)^2 + ($3)^2 + ($4)^2 }""#,
        );
        lab
    }

    /// Its simulations end at once.
    pub(super) fn open(search: &str, simulation: &str) -> Self {
        let lab = Self::new(search, simulation);
        lab.release_all();
        lab
    }

    pub(super) fn release_all(&self) {
        self.write("open", "");
    }

    /// By an evaluation's id, or a node's name.
    pub(super) fn release(&self, which: impl ToString) {
        self.write(&format!("open-{}", which.to_string()), "");
    }

    pub(super) fn starts(&self) -> Vec<Start> {
        let start = |line: &str| {
            let [id, node, pid] = line.split(' ').collect::<Vec<_>>().try_into().ok()?;
            Some(Start { id: id.parse().ok()?, node: node.to_owned(), pid: pid.parse().ok()? })
        };
        self.read("starts").split_inclusive('\n').filter_map(|line| start(line.strip_suffix('\n')?)).collect()
    }

    #[track_caller]
    pub(super) fn wait_for_starts(&self, count: usize) -> Vec<Start> {
        wait_for(&format!("{count} starts"), || Some(self.starts()).filter(|starts| starts.len() >= count))
    }

    pub(super) fn started_ids(&self) -> Vec<u64> {
        let mut ids: Vec<u64> = self.starts().iter().map(|start| start.id).collect();
        ids.sort_unstable();
        ids
    }

    #[track_caller]
    pub(super) fn assert_each_started_once(&self, count: u64) {
        assert_eq!(self.started_ids(), Vec::from_iter(1..=count));
    }

    pub(super) fn status(&self) -> Value {
        self.json(&["status", "lab"])
    }

    #[track_caller]
    pub(super) fn wait_for_ok(&self, count: u64) {
        wait_until(&format!("{count} results"), || {
            self.status()["evaluations"]["ok"].as_u64() >= Some(count)
        });
    }

    /// Releases every simulation, and expects `count` results and no failure.
    #[track_caller]
    pub(super) fn finish(&self, count: u64) {
        self.release_all();
        let evaluations = self.json(&["watch", "lab"])["evaluations"].clone();
        assert_eq!(evaluations, serde_json::json!({"ok": count, "failed": 0, "running": 0}));
    }

    pub(super) fn entries(&self, dir: &str) -> Vec<String> {
        let entries = std::fs::read_dir(self.path(dir)).into_iter().flatten();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Held results are written before they are sent, so one that can be read is whole.
    #[track_caller]
    pub(super) fn wait_for_held(&self, work_dir: &str, count: usize) {
        let is_whole =
            |name: &String| self.read(&format!("{work_dir}/held/{name}")).contains("this is evaluation");
        wait_until(&format!("{count} held results"), || {
            self.entries(&format!("{work_dir}/held")).iter().filter(|name| is_whole(name)).count() == count
        });
    }

    #[track_caller]
    pub(super) fn wait_for_worker(&self, name: &str, state: &str) -> Value {
        wait_for(&format!("{name} to be {state}"), || {
            let workers = self.json(&["workers"]);
            workers
                .as_array()?
                .iter()
                .find(|worker| worker["name"] == name && worker["state"] == state)
                .cloned()
        })
    }

    /// What must not depend on workers, threads or crashes.
    pub(super) fn points(&self, run: &str) -> Vec<[Value; 5]> {
        let essentials =
            |row: &Value| ["id", "round", "status", "variables", "objective"].map(|key| row[key].clone());
        self.export(run).iter().map(essentials).collect()
    }
}

/// A file system of 4 MiB, which takes root.
pub(super) struct Disk(PathBuf);

impl Disk {
    pub(super) fn mount(dir: PathBuf) -> Self {
        std::fs::create_dir(&dir).unwrap();
        let mount = Command::new("mount").args(["-t", "tmpfs", "-o", "size=4m", "tmpfs"]).arg(&dir).status();
        assert!(mount.unwrap().success());
        Self(dir)
    }

    pub(super) fn remount(&self, mode: &str) {
        let mount = Command::new("mount").args(["-o", &format!("remount,{mode}")]).arg(&self.0).status();
        assert!(mount.unwrap().success());
    }

    pub(super) fn fill(&self) {
        assert!(std::fs::write(self.0.join("filler"), vec![0; 5 << 20]).is_err());
    }

    pub(super) fn make_room(&self) {
        std::fs::remove_file(self.0.join("filler")).unwrap();
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.0).status();
    }
}
