//! The methods of Krityakierne (2014) that perturb the best point. Their steps and departures are in `stochastic_rbf`.
//!
//! - `pads`: parallel dynamic coordinate search with surrogates (§3.2). Variant 1 draws truncated normal steps, which
//!   never grow beyond their first size. Variant 2 reflects normal steps at the bounds, and lets them grow.
//! - `dycors`: Regis and Shoemaker's dynamic coordinate search. By Remark 3.2 it is variant 2 with one point a round.
//! - `parlmsrbf`: their parallel local metric stochastic RBF method (§3.4.2.2 and §4.5.1.1), which perturbs every
//!   coordinate. A step that leaves the box is reflected, where the original moves it to the nearest face.

use orebody_shared::options::Reader;

use super::stochastic_rbf::{FIRST_STEP, Method, WHOLE_BOX_STEP};
use crate::problem::{Config, Strategy};
use crate::solver::Shape;

const PADS1: Method =
    Method { shape: Shape::TruncatedNormal, largest_step: FIRST_STEP, every_coordinate: false };
const PADS2: Method = Method { shape: Shape::ReflectedNormal, largest_step: WHOLE_BOX_STEP, ..PADS1 };

pub(super) fn build(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    let about = "1 truncates steps at the bounds; 2 reflects them, and lets them grow";
    let method = if options.count("variant", 1, 1..=2, about) == 2 { PADS2 } else { PADS1 };
    method.build(config, options)
}

pub(super) fn build_dycors(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    PADS2.build(config, options)
}

pub(super) fn build_parlmsrbf(config: &Config, options: &mut Reader) -> Box<dyn Strategy> {
    Method { every_coordinate: true, ..PADS2 }.build(config, options)
}
