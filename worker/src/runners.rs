//! Runners between simulations. One that has a run's model loaded is saved for that run.

use std::path::PathBuf;
use std::sync::Arc;

use crate::attempt::Resources;
use crate::simulation::Runner;

pub(crate) struct Runners {
    resources: Arc<Resources>,
    program: PathBuf,
    idle: Vec<Idle>,
    made: u32,
    slots: u32,
}

struct Idle {
    last_run: Option<u64>,
    runner: Runner,
}

impl Runners {
    pub(crate) fn new(resources: Arc<Resources>, program: PathBuf, slots: u32) -> Self {
        Self { resources, program, idle: Vec::new(), made: 0, slots }
    }

    /// With `has_cheap`, a slot may keep two models loaded, since a cheap and a true one take turns in it.
    pub(crate) fn take(&mut self, run: u64, has_cheap: bool) -> Runner {
        let that_ran = |run: Option<u64>| self.idle.iter().rposition(|idle| idle.last_run == run);
        // Beyond one for each slot, loaded models would take memory that the worker was not given.
        let most = self.slots.saturating_mul(1 + u32::from(has_cheap));
        let anothers = (self.made >= most && !self.idle.is_empty()).then_some(0);
        if let Some(index) = that_ran(Some(run)).or_else(|| that_ran(None)).or(anothers) {
            return self.idle.remove(index).runner;
        }
        self.made += 1;
        let scratch = self.resources.home.own("slots").join(self.made.to_string());
        Runner::new(self.program.clone(), self.resources.cache.clone(), scratch)
    }

    pub(crate) fn put_back(&mut self, last_run: Option<u64>, runner: Runner) {
        self.idle.push(Idle { last_run, runner });
    }

    /// Takes out those that may hold a process: of one run, or of any.
    pub(crate) fn take_loaded(&mut self, run: Option<u64>) -> Vec<Runner> {
        let is_loaded = |idle: &mut Idle| idle.last_run.is_some_and(|last| run.is_none_or(|run| run == last));
        self.idle.extract_if(.., is_loaded).map(|idle| idle.runner).collect()
    }
}
