//! Sending files as streams of messages.

use std::io;
use std::path::PathBuf;

use tokio::io::AsyncReadExt;
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tokio_stream::wrappers::ReceiverStream;

use crate::CHUNK_BYTES;
use crate::v1::Chunk;

/// The stream is fed while the future is polled.
pub fn read_chunks(path: PathBuf) -> (ReceiverStream<Chunk>, impl Future<Output = io::Result<()>>) {
    let (sender, chunks) = mpsc::channel(1);
    let reading = async move {
        let mut file = tokio::fs::File::open(path).await?;
        loop {
            let mut data = Vec::new();
            let length = (&mut file).take(CHUNK_BYTES as u64).read_to_end(&mut data).await?;
            if length == 0 || sender.send(Chunk { data }).await.is_err() {
                return Ok(());
            }
        }
    };
    (ReceiverStream::new(chunks), reading)
}

/// Runs a transfer for each file, so that many small ones do not each wait for the network. It stops at an error.
pub async fn several_at_once<T, E, F>(files: Vec<T>, transfer: impl Fn(T) -> F) -> Result<(), E>
where
    E: Send + 'static,
    F: Future<Output = Result<(), E>> + Send + 'static,
{
    const AT_ONCE: usize = 16;
    let (mut files, mut running) = (files.into_iter(), JoinSet::new());
    loop {
        for file in files.by_ref().take(AT_ONCE - running.len()) {
            running.spawn(transfer(file));
        }
        match running.join_next().await {
            Some(Ok(ended)) => ended?,
            Some(Err(broke)) if broke.is_panic() => std::panic::resume_unwind(broke.into_panic()),
            // The runtime is shutting down, and this task goes with it.
            Some(Err(_)) => std::future::pending().await,
            None => return Ok(()),
        }
    }
}
