//! A run's cheap models, each of which is stored as a run.

use orebody_proto::v1;
use sqlx::{query, query_scalar};

use super::{Database, Result};
use crate::findings::CheapAssessment;
use crate::record::{Plan, RunId};

impl Database {
    /// The present one and all earlier ones.
    pub(crate) async fn cheap_models(&mut self, run: RunId) -> Result<Vec<RunId>> {
        let select = query_scalar("SELECT id FROM runs WHERE cheap_for = ? ORDER BY created");
        Ok(select.bind(run as i64).fetch_all(self.connection()?).await?)
    }

    pub(crate) async fn set_cheap_model(&mut self, run: RunId, cheap: Option<RunId>) -> Result<()> {
        self.plans.remove(&run);
        for statement in
            ["UPDATE runs SET cheap = ?2 WHERE id = ?1", "UPDATE runs SET cheap_for = ?1 WHERE id = ?2"]
        {
            self.run(query(statement).bind(run as i64).bind(cheap.map(|cheap| cheap as i64))).await?;
        }
        Ok(())
    }

    /// `own` is the status of the run that holds the cheap evaluations.
    pub(super) fn cheap_status(of: &Plan, own: v1::RunStatus) -> v1::CheapStatus {
        let assessment = own.findings_json.and_then(|json| serde_json::from_str(&json).ok());
        let CheapAssessment { state, stop_reason, correlation, pairs } =
            assessment.unwrap_or_else(|| CheapAssessment::at_first(&of.job.search.strategy));
        v1::CheapStatus {
            state,
            stop_reason,
            correlation,
            pairs,
            ok: own.ok,
            failed: own.failed,
            running: own.running,
            seconds: own.simulating_seconds,
            first_failure: own.first_failure,
        }
    }
}
