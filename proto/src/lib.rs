//! The gRPC protocol of orebody, and how to reach a master.

mod channel;
mod chunks;
mod convert;
mod frames;

use std::pin::Pin;
use std::time::Duration;

pub use channel::{Connection, DialError, Refusal, describe_status, dial, is_broken_connection};
pub use chunks::read_chunks;
#[doc(hidden)]
pub use chunks::several_at_once;
pub use convert::{named_numbers, outputs_from};
#[doc(hidden)]
pub use frames::{Reassembler, into_frames};

#[allow(clippy::all, clippy::too_many_lines, reason = "generated")]
pub mod v1 {
    include!("generated/orebody.v1.rs");
}

/// An `async fn` is compiled anew, with all that it awaits, in each crate that awaits it. A plain function that returns
/// this is compiled once, in its own crate.
#[doc(hidden)]
pub type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// For gRPC reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("generated/descriptors.bin");

/// Raised whenever an older worker would misread a message or a job.
pub const PROTOCOL: u32 = 1;

/// Of a client's request, and of what a worker or a master without the `Link` service takes.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;
/// Of a job or a result. It leaves room above the limits that users are given.
#[doc(hidden)]
pub const MAX_FRAMED_BYTES: usize = 512 << 20;
pub const CHUNK_BYTES: usize = 1 << 20;

/// How often each side shows that it is alive.
pub fn heartbeat_interval(heartbeat_limit: Duration) -> Duration {
    (heartbeat_limit / 6).clamp(Duration::from_millis(10), Duration::from_secs(10))
}
