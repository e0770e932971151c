//! The gRPC service for clusters. With no master alive, commands call it in their own process.

use std::path::Path;
use std::sync::Arc;

use orebody_proto::v1::{self, clusters_server::Clusters};
use orebody_shared::suggest;
use tonic::{Request, Response, Status};

use super::planner::{Planner, Record};
use super::script::{self, Paths};
use super::settings::{self, Settings};
use super::{Allocator, ClusterError, view};

const MOST_CLUSTERS: usize = 100;
/// Stands for a job's random name in a script that is only shown.
const EXAMPLE_NAME: &str = "orebody-0000000000";

type Reply<T> = Result<Response<T>, Status>;

pub(crate) struct ClusterService(pub Arc<Allocator>);

/// What adding would do in a directory that has no database yet.
pub(crate) async fn preview(
    request: v1::AddClusterRequest,
    dir: &Path,
) -> Result<v1::AddClusterReply, ClusterError> {
    let paths = Paths::of_this_process(dir);
    let settings = vet(&request, &paths).await?;
    add(&mut Planner::default(), request, settings, &paths)
}

/// A mistake should show now, and not when the first point waits.
async fn vet(request: &v1::AddClusterRequest, paths: &Paths) -> Result<Settings, ClusterError> {
    let settings = Settings::try_from(request.settings.clone().unwrap_or_default())?;
    request.name.as_deref().map_or(Ok(()), settings::check_name)?;
    if !request.dry_run {
        settings.system.check_installed()?;
        if !request.skip_check {
            let script = script::write(&settings, paths, EXAMPLE_NAME);
            settings.system.try_out(&script::submit_command(&settings, paths, EXAMPLE_NAME), &script).await?;
        }
    }
    Ok(settings)
}

fn add(
    planner: &mut Planner,
    request: v1::AddClusterRequest,
    settings: Settings,
    paths: &Paths,
) -> Result<v1::AddClusterReply, ClusterError> {
    let is_named = request.name.is_some();
    let name = request.name.unwrap_or_else(|| planner.name_for(&settings));
    let is_full = planner.clusters.len() >= MOST_CLUSTERS;
    let existed = match planner.find(&name) {
        Some(old) if old.settings.system != settings.system && old.open().any(|it| it.job.is_some()) => {
            let problem = format!("`{name}` still has jobs in {}", old.settings.system);
            return Err(ClusterError::invalid(problem, "choose another --name"));
        }
        Some(old) => !old.removed,
        None if is_full => {
            return Err(ClusterError::invalid(
                format!("there are {MOST_CLUSTERS} clusters"),
                "remove one first",
            ));
        }
        None => false,
    };
    // Someone who only meant to change a setting would pay for twice the jobs.
    let sibling = planner.records().find(|it| !it.removed && it.settings.system == settings.system);
    let warning = sibling.filter(|_| !is_named && !existed).map(|Record { name, .. }| {
        format!(
            "cluster {name} stays, and gets jobs too\n  to change a cluster, add it again with --name {name}"
        )
    });
    let reply = v1::AddClusterReply {
        name,
        existed,
        script: script::write(&settings, paths, EXAMPLE_NAME),
        command: script::submit_command(&settings, paths, EXAMPLE_NAME),
        warnings: warning.into_iter().collect(),
    };
    if !request.dry_run {
        planner.add(&reply.name, settings);
    }
    Ok(reply)
}

/// Gives the name of the cluster that it removed.
fn remove(planner: &mut Planner, request: v1::RemoveClusterRequest) -> Result<String, ClusterError> {
    let listed: Vec<&str> =
        planner.clusters.iter().filter(|cluster| cluster.is_listed()).map(|it| it.name.as_str()).collect();
    let name = match (request.name, &listed[..]) {
        (Some(name), _) if listed.contains(&name.as_str()) => name,
        (Some(name), _) => return Err(ClusterError::Unknown { help: suggest::help(&name, listed), name }),
        (None, []) => return Err(ClusterError::NoClusters),
        (None, &[only]) => only.to_owned(),
        (None, _) => {
            return Err(ClusterError::invalid(
                "there are several clusters",
                format!("name one of {}", listed.join(", ")),
            ));
        }
    };
    planner.find(&name).into_iter().for_each(|cluster| cluster.remove(request.cancel_running));
    Ok(name)
}

/// In a task of its own, so that a caller who hangs up cannot leave the work half done.
async fn detached<T: Send + 'static>(
    work: impl Future<Output = Result<T, ClusterError>> + Send + 'static,
) -> Reply<T> {
    let finished = tokio::spawn(work).await.map_err(|cause| Status::internal(cause.to_string()))?;
    Ok(Response::new(finished?))
}

#[tonic::async_trait]
impl Clusters for ClusterService {
    async fn add_cluster(&self, request: Request<v1::AddClusterRequest>) -> Reply<v1::AddClusterReply> {
        let (allocator, request) = (self.0.clone(), request.into_inner());
        detached(async move {
            let settings = vet(&request, &allocator.paths).await?;
            let out_of_reach = allocator.out_of_reach(&settings);
            let mut reply =
                allocator.change(|planner| add(planner, request, settings, &allocator.paths)).await?;
            reply.warnings.extend(out_of_reach);
            Ok(reply)
        })
        .await
    }

    async fn list_clusters(&self, _: Request<v1::Empty>) -> Reply<v1::ClusterList> {
        let (planner, workload) = (self.0.planner().await, self.0.workload());
        let listed = planner.clusters.iter().filter(|cluster| cluster.is_listed());
        let clusters = listed.map(|cluster| view::cluster(cluster, &workload, &self.0)).collect();
        Ok(Response::new(v1::ClusterList { clusters }))
    }

    async fn remove_cluster(&self, request: Request<v1::RemoveClusterRequest>) -> Reply<v1::Cluster> {
        let allocator = self.0.clone();
        detached(async move {
            let name = allocator.change(|planner| remove(planner, request.into_inner())).await?;
            allocator.cancel_unwanted(None).await;
            Ok(match allocator.planner().await.find(&name) {
                Some(cluster) => view::cluster(cluster, &allocator.workload(), &allocator),
                None => v1::Cluster { name, removed: true, ..Default::default() },
            })
        })
        .await
    }
}
