//! Runs with their fronts, from a master of any release.

use orebody_proto::Connection;
use orebody_proto::v1::{self, fronts_client::FrontsClient, fronts_server::Fronts};
use tonic::{Code, Request};

use super::route::Route;
use super::{Client, ClientError};

/// A run at one moment.
#[derive(Clone, Default)]
pub struct Overview {
    pub status: v1::RunStatus,
    /// `None` if it has one objective.
    pub front: Option<v1::Front>,
}

impl From<v1::RunStatus> for Overview {
    fn from(status: v1::RunStatus) -> Self {
        Self { status, front: None }
    }
}

impl From<v1::FrontReply> for Overview {
    fn from(v1::FrontReply { status, front }: v1::FrontReply) -> Self {
        Self { status: status.unwrap_or_default(), front }
    }
}

fn remote(connection: Connection) -> FrontsClient<Connection> {
    FrontsClient::new(connection).max_decoding_message_size(usize::MAX)
}

impl Client {
    calls! {
        remote, Fronts;
        get_front(FrontRequest) -> FrontReply;
        list_fronts(FrontsRequest) -> FrontList;
    }

    #[doc(hidden)]
    pub async fn overview(&mut self, run: &str, with_points: bool) -> Result<Overview, ClientError> {
        match self.get_front(v1::FrontRequest { run: run.to_owned(), with_points }).await {
            Err(error) if is_older_master(&error) => {
                Ok(self.get_status(v1::RunName { run: run.to_owned() }).await?.into())
            }
            reply => reply.map(Into::into),
        }
    }

    #[doc(hidden)]
    pub async fn overviews(&mut self, with_points: bool) -> Result<Vec<Overview>, ClientError> {
        Ok(match self.list_fronts(v1::FrontsRequest { with_points }).await {
            Err(error) if is_older_master(&error) => {
                self.list_runs(v1::Empty {}).await?.runs.into_iter().map(Into::into).collect()
            }
            reply => reply?.runs.into_iter().map(Into::into).collect(),
        })
    }
}

/// It has no run with several objectives.
fn is_older_master(error: &ClientError) -> bool {
    matches!(error, ClientError::Refused(status) if status.code() == Code::Unimplemented)
}
