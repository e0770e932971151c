//! `random`: independent uniform points, the baseline that any method must beat.
//!
//! It never repeats a point and honours the constraints on variables alone, but learns nothing from results.

use orebody_shared::options::Reader;

use crate::problem::{Batch, Config, Context, Random, Strategy};

pub(super) fn build(_: &Config, _: &mut Reader) -> Box<dyn Strategy> {
    Box::new(RandomSearch)
}

struct RandomSearch;

impl Strategy for RandomSearch {
    /// The room that a strategy leaves is filled with random points, so this one leaves it all.
    fn ask(&mut self, _: &Context, _: &mut Batch, _: &mut Random) {}
}
