//! A study as JSON.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::trial::{Ending, Record};
use super::{Books, Error, Outcome, Progress, Study};
use crate::driver::{self, Driver, Told};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Saved<P, R> {
    format: u32,
    progress: P,
    trials: Vec<R>,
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
        let trials = self.trials.iter().map(|trial| &trial.record).collect();
        let saved = Saved { format: FORMAT, progress: &self.progress, trials };
        let mut to = BufWriter::new(to);
        serde_json::to_writer(&mut to, &saved).map_err(io::Error::from)?;
        Ok(to.flush()?)
    }

    pub fn load(from: impl Read) -> Result<Self, Error> {
        let saved: Saved<_, _> = serde_json::from_reader(BufReader::new(from)).map_err(io::Error::from)?;
        if saved.format > FORMAT {
            return Err(io::Error::other("a later release saved it").into());
        }
        Self::restore(saved.progress, saved.trials)
    }

    pub(super) fn restore(mut progress: Progress, mut trials: Vec<Record>) -> Result<Self, Error> {
        let Progress { ref settings, ref mut queued, decisions, ref state, .. } = progress;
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
        let cheap = settings.has_cheap_model.then_some(cheap);
        let (driver, notice) = Driver::restore(config, history, cheap, decisions, state.as_deref())
            .map_err(|it| Error::Invalid(format!("{it}\n  {}", it.help.as_deref().unwrap_or_default())))?;
        notice.inspect(|notice| tracing::warn!("{notice}"));
        let books = Books { untold, ..Books::default() };
        let mut study = Self { progress, space, scorer, driver, trials: Vec::new(), books };
        trials.into_iter().for_each(|record| study.push(record));
        (0..study.trials.len()).for_each(|index| study.tell_outputs(index));
        Ok(study)
    }
}
