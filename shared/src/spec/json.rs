//! A job as it is stored and sent. serde's code for it is large, and is compiled in each crate that calls serde with
//! it, so orebody's own crates go through here.

use super::Job;

impl Job {
    pub fn from_json(json: &str) -> serde_json::Result<Self> {
        serde_json::from_str(json)
    }
}
