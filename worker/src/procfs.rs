//! What /proc tells of other processes. Where there is no /proc, there are none.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use rustix::process::Pid;

#[derive(Debug, PartialEq)]
pub(crate) struct Stat {
    pub name: String,
    pub is_zombie: bool,
    parent: i32,
    /// Processor time in hundredths of a second, with that of the children it has waited for.
    pub ticks: u64,
}

impl Stat {
    pub(crate) fn of(pid: Pid) -> Option<Self> {
        Self::parse(&fs::read(path(pid, "stat")).ok()?)
    }

    /// The line is "pid (name) state parent …", and the name may hold anything.
    fn parse(line: &[u8]) -> Option<Self> {
        let (open, close) = (memchr::memchr(b'(', line)?, memchr::memrchr(b')', line)?);
        let fields: Vec<&str> = std::str::from_utf8(&line[close + 1..]).ok()?.split_whitespace().collect();
        Some(Self {
            name: String::from_utf8_lossy(line.get(open + 1..close)?).into_owned(),
            is_zombie: *fields.first()? == "Z",
            parent: fields.get(1)?.parse().ok()?,
            ticks: fields.get(11..15)?.iter().filter_map(|ticks| ticks.parse::<u64>().ok()).sum(),
        })
    }
}

pub(crate) fn path(pid: Pid, name: &str) -> PathBuf {
    format!("/proc/{}/{name}", pid.as_raw_pid()).into()
}

pub(crate) fn all() -> Vec<Pid> {
    let entries = fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)).collect()
}

/// Parents come first.
pub(crate) fn descendants(ancestor: Pid) -> Vec<(Pid, Stat)> {
    let mut children: HashMap<i32, Vec<(Pid, Stat)>> = HashMap::new();
    for (pid, stat) in all().into_iter().filter_map(|pid| Some((pid, Stat::of(pid)?))) {
        children.entry(stat.parent).or_default().push((pid, stat));
    }
    let mut found = children.remove(&ancestor.as_raw_pid()).unwrap_or_default();
    let mut next = 0;
    while let Some((pid, _)) = found.get(next) {
        found.extend(children.remove(&pid.as_raw_pid()).unwrap_or_default());
        next += 1;
    }
    found
}

/// To files and pipes, by the process and by the children it has waited for.
pub(crate) fn bytes_written(pid: Pid) -> Option<u64> {
    let counters = fs::read_to_string(path(pid, "io")).ok()?;
    counters.lines().find_map(|line| line.strip_prefix("wchar: ")?.parse().ok())
}

pub(crate) fn open_for_writing(pid: Pid) -> impl Iterator<Item = PathBuf> {
    let links = fs::read_dir(path(pid, "fd")).into_iter().flatten().flatten();
    // A link's permissions tell how its file was opened.
    let writable = links.filter(|link| link.metadata().is_ok_and(|it| it.permissions().mode() & 0o200 != 0));
    writable.filter_map(|link| fs::read_link(link.path()).ok())
}

/// From the environment that the process was started with.
pub(crate) fn variable(pid: Pid, name: &str) -> Option<OsString> {
    let environment = fs::read(path(pid, "environ")).ok()?;
    let mut entries = environment.split(|&byte| byte == 0);
    let value = entries.find_map(|entry| entry.strip_prefix(name.as_bytes())?.strip_prefix(b"="))?;
    Some(OsString::from_vec(value.to_vec()))
}

#[test]
fn a_name_cannot_disguise_the_parent() {
    let stat = Stat::parse(b"12 (a\xff) S 1 (b) R 34 12 12 0 -1 0 0 0 0 0 1 20 300 4000 20").unwrap();
    assert_eq!((stat.parent, stat.ticks, stat.is_zombie), (34, 4321, false));
}
