//! `orebody dashboard`

use std::net::{SocketAddr, ToSocketAddrs};

use orebody_dashboard::Dashboard;
use orebody_master::ClientError;
use orebody_proto::v1::Empty;
use orebody_shared::access::host_name;
use serde_json::json;

use crate::context::Context;
use crate::error::CommandError;
use crate::metrics::host_and_port;
use crate::output;
use crate::process::{Signals, Stop};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A PORT, or HOST:PORT on loopback [default: 8731, or any port if that is taken]
    #[arg(long, visible_alias = "port", value_name = "ADDR", value_parser = loopback)]
    listen: Option<SocketAddr>,
}

fn loopback(text: &str) -> Result<SocketAddr, String> {
    let addresses = host_and_port(text)?.to_socket_addrs().map_err(|cause| cause.to_string())?;
    addresses.filter(|address| address.ip().is_loopback()).min_by_key(SocketAddr::is_ipv6).ok_or_else(|| {
        "the dashboard listens on loopback only\n  \
         from another machine, forward its port with `ssh -L`, or start it there with --access"
            .to_owned()
    })
}

pub(crate) async fn execute(arguments: Arguments, context: &Context) -> Result<(), CommandError> {
    let (mut signals, mut client) = (Signals::listen()?, context.client());
    let first_look = async {
        match client.list_workers(Empty {}).await {
            Err(ClientError::NoRuns(dir)) => tracing::warn!("there are no runs in {} yet", dir.display()),
            Err(error) if error.is_passing() => tracing::warn!("{error}"),
            answer => drop(answer?),
        }
        Ok(())
    };
    signals.unless_stopped(first_look).await?;

    let dashboard = Dashboard::bind(client, arguments.listen).await.map_err(CommandError::failed)?;
    let (url, address) = (dashboard.url(), dashboard.address());
    if context.json {
        output::print(json!({ "url": url, "address": address.to_string(), "token": dashboard.token() }))?;
    } else {
        output::print(url)?;
    }
    output::note("the dashboard is at that address until Ctrl-C; whoever has its token can read every run");
    if std::env::var_os("SSH_CONNECTION").is_some() {
        output::note(format_args!(
            "  on your own machine, first: ssh -NL {}:{address} {}",
            address.port(),
            host_name()
        ));
    }
    tokio::select! {
        () = dashboard.serve() => Err(CommandError::failed("the dashboard has broken down")),
        stop = signals.stop() => if stop == Stop::Terminate { Ok(()) } else { Err(CommandError::Interrupted) },
    }
}
