//! A study as JSON.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::builder::Settings;
use super::trial::{Ending, Record};
use super::{Error, Outcome, Study};
use crate::driver::{self, Driver, Told};

const FORMAT: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Saved {
    format: u32,
    settings: Settings,
    trials: Vec<Record>,
    queued: Vec<usize>,
    spent: u64,
    decisions: u64,
    state: Option<Vec<u8>>,
}

impl Saved {
    pub(super) fn new(settings: Settings) -> Self {
        Self { format: FORMAT, settings, ..Self::default() }
    }
}

impl Study {
    /// Writes all that [`Self::load`] needs to carry on exactly as this study would, pending trials included.
    ///
    /// ```
    /// # use orebody_search::Study;
    /// let mut study = Study::builder().real("x", 0.0, 1.0).build()?;
    /// let trial = study.ask_one().expect("the budget is not spent");
    /// let mut file = Vec::new();
    /// study.save(&mut file)?;
    ///
    /// let mut later = Study::load(&file[..])?;
    /// later.tell(trial.id(), 4.2)?;
    /// # Ok::<(), orebody_search::study::Error>(())
    /// ```
    pub fn save(&self, to: impl Write) -> Result<(), Error> {
        let Self { spent, decisions, .. } = *self;
        let trials = self.trials.iter().map(|trial| trial.record.clone()).collect();
        let (queued, state) = (self.queued.clone(), self.state.clone());
        let saved = Saved { trials, queued, spent, decisions, state, ..Saved::new(self.settings.clone()) };
        let mut to = BufWriter::new(to);
        serde_json::to_writer(&mut to, &saved).map_err(io::Error::from)?;
        Ok(to.flush()?)
    }

    pub fn load(from: impl Read) -> Result<Self, Error> {
        let saved: Saved = serde_json::from_reader(BufReader::new(from)).map_err(io::Error::from)?;
        if saved.format > FORMAT {
            return Err(io::Error::other("a later release saved it").into());
        }
        Self::restore(saved)
    }

    pub(super) fn restore(saved: Saved) -> Result<Self, Error> {
        let Saved { settings, mut trials, mut queued, spent, decisions, state, .. } = saved;
        let (config, scorer) = settings.checked().map_err(Error::Invalid)?;
        let (space, mut histories) = (Arc::new(config.space.clone()), [Vec::new(), Vec::new()]);
        let mut untold = Vec::new();
        for (index, Record { point, unit, is_cheap, proposed_in, ending }) in trials.iter_mut().enumerate() {
            if !space.contains(point) {
                return Err(
                    io::Error::other(format!("trial {} is not within the variables", index + 1)).into()
                );
            }
            let mut told = None;
            if let Some(Ending { decision, outputs, .. }) = ending.take() {
                let outcome = outputs.map_or(Outcome::Failed, Outcome::Outputs);
                let observation = ending.insert(Ending::of(outcome, point, &scorer, decision)?).observation();
                told = (decision < decisions).then_some(Told { decision, observation });
                untold.extend(told.is_none().then_some(index));
            }
            histories[usize::from(*is_cheap)].push(driver::Trial {
                unit: unit.clone(),
                proposed_in: *proposed_in,
                told,
            });
        }
        queued.retain(|&index| trials.get(index).is_some_and(|trial| trial.ending.is_none()));
        let [history, cheap] = histories;
        let (driver, notice) = Driver::restore(
            config,
            history,
            settings.has_cheap_model.then_some(cheap),
            decisions,
            state.as_deref(),
        )
        .map_err(|error| {
            Error::Invalid(format!("{error}\n  {}", error.help.as_deref().unwrap_or_default()))
        })?;
        notice.inspect(|notice| tracing::warn!("{notice}"));
        let (counts, pending, has_stopped, findings, guidance) = Default::default();
        let mut study = Self {
            settings,
            space,
            scorer,
            driver,
            trials: Vec::new(),
            queued,
            untold,
            counts,
            spent,
            pending,
            decisions,
            state,
            has_stopped,
            findings,
            guidance,
        };
        trials.into_iter().for_each(|record| study.push(record));
        Ok(study)
    }
}
