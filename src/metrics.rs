//! The flag by which `master`, `run` and `resume` offer Prometheus metrics.

use orebody_master::Master;

use crate::error::CommandError;
use crate::output;

#[derive(clap::Args)]
pub(crate) struct MetricsArguments {
    /// Offer Prometheus metrics, with no token, at HOST:PORT, or at a PORT of 127.0.0.1
    #[arg(long, value_name = "ADDR", value_parser = host_and_port)]
    metrics: Option<String>,
}

impl MetricsArguments {
    /// Gives their URL, if they were asked for.
    pub(crate) async fn offer(&self, master: &Master) -> Result<Option<String>, CommandError> {
        let Some(address) = &self.metrics else { return Ok(None) };
        let url =
            format!("http://{}/metrics", master.offer_metrics(address).await.map_err(CommandError::failed)?);
        output::note(format_args!("metrics are at {url}"));
        Ok(Some(url))
    }

    pub(crate) fn warn_unused(&self) {
        if self.metrics.is_some() {
            tracing::warn!("only a master offers metrics, so give --metrics to that one");
        }
    }
}

/// A bare port is one of loopback.
pub(crate) fn host_and_port(text: &str) -> Result<String, String> {
    let (host, port) = text.rsplit_once(':').unwrap_or(("", text));
    let port: u16 =
        port.parse().map_err(|_| "write PORT or HOST:PORT, with a port up to 65535".to_owned())?;
    Ok(format!("{}:{port}", if host.is_empty() { "127.0.0.1" } else { host }))
}
