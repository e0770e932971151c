//! Cutting messages into frames, and putting them together again.

use prost::Message;
use tonic::Status;

use crate::v1::Frame;
use crate::{CHUNK_BYTES, MAX_FRAMED_BYTES};

pub fn into_frames(message: &impl Message) -> Vec<Frame> {
    let bytes = message.encode_to_vec();
    let count = bytes.len().div_ceil(CHUNK_BYTES);
    if count <= 1 {
        return vec![Frame { data: bytes, continued: false }];
    }
    let frame = |(number, data): (usize, &[u8])| Frame { data: data.to_vec(), continued: number < count };
    (1..).zip(bytes.chunks(CHUNK_BYTES)).map(frame).collect()
}

#[derive(Default)]
pub struct Reassembler(Vec<u8>);

impl Reassembler {
    /// `None` until a message is whole.
    pub fn add<M: Message + Default>(&mut self, mut frame: Frame) -> Result<Option<M>, Status> {
        if self.0.len() + frame.data.len() > MAX_FRAMED_BYTES {
            return Err(Status::out_of_range(format!(
                "a message is larger than {} MiB",
                MAX_FRAMED_BYTES >> 20
            )));
        }
        self.0.append(&mut frame.data);
        if frame.continued {
            return Ok(None);
        }
        let message = M::decode(&*std::mem::take(&mut self.0));
        message.map(Some).map_err(|cause| Status::data_loss(cause.to_string()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::v1::Chunk;

    #[test]
    fn a_message_of_any_size_comes_back_whole_and_only_at_its_end() {
        let mut reassembler = Reassembler::default();
        // The chunk's own header takes four bytes.
        for length in [0, 1, CHUNK_BYTES - 4, CHUNK_BYTES - 3, 3 * CHUNK_BYTES] {
            let sent = Chunk { data: (0..length).map(|index| (index % 251) as u8).collect() };
            let frames = into_frames(&sent);
            assert!(frames.iter().all(|frame| frame.data.len() <= CHUNK_BYTES));
            let mut received: Vec<Option<Chunk>> =
                frames.into_iter().map(|frame| reassembler.add(frame).unwrap()).collect();
            assert!(received.pop() == Some(Some(sent)) && received.iter().all(Option::is_none));
        }
    }
}
