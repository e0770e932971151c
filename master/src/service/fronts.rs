//! The service that tells of fronts.

use orebody_proto::v1::{self, fronts_server::Fronts};
use tonic::{Request, Response, Status};

use super::ControlService;
use crate::record::RunId;

impl ControlService {
    async fn front(&self, run: RunId, with_points: bool) -> Result<v1::FrontReply, Status> {
        let mut database = self.store.lock().await;
        let status = database.status(run, self.engine.is_some()).await?;
        let mut summary = None;
        if !database.plan(run).await?.job.objectives.is_empty() {
            let (front, best) = (database.front(run).await?, status.best.as_ref().map(|best| best.id));
            let at_best =
                if let Some(id) = best { database.objective_values(run, id).await? } else { Vec::new() };
            let points = if with_points { database.front_points(run, &front).await? } else { Vec::new() };
            summary = Some(move || v1::Front { points, ..front.summary(&at_best) });
        }
        // A hypervolume must not hold up the results that are waiting to be stored.
        drop(database);
        let status = Some(self.with_live_figures(run, status).await);
        let Some(summary) = summary else { return Ok(v1::FrontReply { status, front: None }) };
        let front = tokio::task::spawn_blocking(summary)
            .await
            .map_err(|cause| Status::internal(cause.to_string()))?;
        Ok(v1::FrontReply { status, front: Some(front) })
    }
}

#[tonic::async_trait]
impl Fronts for ControlService {
    async fn get_front(
        &self,
        request: Request<v1::FrontRequest>,
    ) -> Result<Response<v1::FrontReply>, Status> {
        let v1::FrontRequest { run, with_points } = request.into_inner();
        Ok(Response::new(self.front(self.find(&run).await?, with_points).await?))
    }

    async fn list_fronts(
        &self,
        request: Request<v1::FrontsRequest>,
    ) -> Result<Response<v1::FrontList>, Status> {
        let ids = self.store.lock().await.run_ids().await?;
        let mut runs = Vec::new();
        for run in ids {
            runs.push(self.front(run, request.get_ref().with_points).await?);
        }
        Ok(Response::new(v1::FrontList { runs }))
    }
}
