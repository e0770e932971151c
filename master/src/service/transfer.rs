//! Files between streams and the store.

use orebody_proto::{CHUNK_BYTES, v1};
use tokio::io::AsyncReadExt;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming};

use crate::store::{Store, StoreError, Upload};

pub(super) type Chunks = ReceiverStream<Result<v1::Chunk, Status>>;

pub(super) async fn receive(store: &Store, mut chunks: Streaming<v1::Chunk>) -> Result<v1::FileId, Status> {
    let store = store.clone();
    // A task of its own tidies up even if the sender hangs up.
    let task = tokio::spawn(async move {
        let mut upload = Upload::new(store);
        let receiving = async {
            while let Some(chunk) = chunks.message().await? {
                upload.append(&chunk.data).await?;
            }
            Ok(v1::FileId { hash: upload.finish().await? })
        };
        let received = receiving.await;
        let _ = upload.tidy_up().await;
        received
    });
    task.await.map_err(|cause| Status::internal(cause.to_string()))?
}

pub(super) async fn read_chunk(store: &Store, hash: &str, number: u64) -> Result<Vec<u8>, Status> {
    store
        .lock()
        .await
        .chunk(hash, number)
        .await?
        .ok_or_else(|| Status::not_found("the master has no such file"))
}

pub(super) fn send_stored(store: Store, hash: String) -> Chunks {
    let (sender, chunks) = mpsc::channel(1);
    tokio::spawn(async move {
        let mut number = 0;
        while pass_on(&sender, read_chunk(&store, &hash, number).await).await {
            number += 1;
        }
    });
    ReceiverStream::new(chunks)
}

pub(super) fn send_file(file: std::fs::File) -> Chunks {
    let (sender, chunks) = mpsc::channel(1);
    tokio::spawn(async move {
        let mut file = tokio::fs::File::from_std(file);
        loop {
            let mut data = Vec::with_capacity(CHUNK_BYTES);
            let read = (&mut file).take(CHUNK_BYTES as u64).read_to_end(&mut data).await;
            if !pass_on(&sender, read.map(|_| data).map_err(|cause| StoreError::from(cause).into())).await {
                break;
            }
        }
    });
    ReceiverStream::new(chunks)
}

/// Answers whether there may be more to send.
async fn pass_on(sender: &mpsc::Sender<Result<v1::Chunk, Status>>, read: Result<Vec<u8>, Status>) -> bool {
    let failed = read.is_err();
    let ended = read.as_ref().is_ok_and(Vec::is_empty);
    !ended && sender.send(read.map(|data| v1::Chunk { data })).await.is_ok() && !failed
}
