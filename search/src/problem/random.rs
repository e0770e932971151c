//! Random numbers whose values no new release of a library can change.
//!
//! Only ChaCha's raw output is taken from `rand`, and the logarithm is `libm`'s, not the platform's.

use std::sync::LazyLock;

use rand::rngs::ChaCha8Rng;
use rand::{Rng, SeedableRng};

const LAYERS: usize = 256;
/// Where the lowest of that many layers gives way to the tail, and the area of each.
const TAIL: f64 = 3.654_152_885_361_009;
const LAYER_AREA: f64 = 4.928_673_233_974_658e-3;

/// The right edges of equally large rectangles, stacked from the bottom, that cover half the bell curve.
static EDGES: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    let mut edges = [0.0; LAYERS + 1];
    (edges[0], edges[1]) = (LAYER_AREA / bell(TAIL), TAIL);
    for layer in 1..LAYERS - 1 {
        edges[layer + 1] = (-2.0 * libm::log(bell(edges[layer]) + LAYER_AREA / edges[layer])).sqrt();
    }
    edges
});

fn bell(x: f64) -> f64 {
    libm::exp(-0.5 * x * x)
}

pub(crate) struct Random {
    generator: ChaCha8Rng,
}

impl Random {
    /// The numbers of one decision. They owe nothing to earlier decisions, so there is no state to store.
    pub(crate) fn new(seed: u64, decision: u64) -> Self {
        Self::keyed([seed, decision, 0, 0])
    }

    /// The numbers of an initial design, which is drawn again for each decision that takes from it.
    pub(crate) fn for_design(seed: u64, decision: u64) -> Self {
        Self::keyed([seed, decision, 1, 0])
    }

    /// The numbers of one of many things that are drawn again when they are needed, and not stored.
    pub(crate) fn for_item(seed: u64, item: u64) -> Self {
        Self::keyed([seed, item, 2, 0])
    }

    /// An independent stream, for work that may run on any thread.
    pub(crate) fn split(&mut self) -> Self {
        Self::keyed(std::array::from_fn(|_| self.generator.next_u64()))
    }

    fn keyed(words: [u64; 4]) -> Self {
        let key = std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]);
        Self { generator: ChaCha8Rng::from_seed(key) }
    }

    /// Uniform on [0, 1).
    #[inline]
    pub(crate) fn uniform(&mut self) -> f64 {
        (self.generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    #[inline]
    pub(crate) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.generator.next_u64()) * count as u128) >> 64) as usize
    }

    /// Standard normal, by Marsaglia and Tsang's ziggurat. All but one in seventy take one draw and no more.
    #[inline(always)]
    pub(crate) fn normal(&mut self) -> f64 {
        let (edges, bits) = (&*EDGES, self.generator.next_u64());
        let layer = bits as usize % LAYERS;
        let x = (bits as i64 >> 11) as f64 / (1u64 << 52) as f64 * edges[layer];
        if x.abs() < edges[layer + 1] { x } else { self.normal_at_edge(layer, x) }
    }

    /// For a draw from the part of a layer that the curve crosses.
    #[cold]
    fn normal_at_edge(&mut self, layer: usize, x: f64) -> f64 {
        if layer == 0 {
            self.normal_tail().copysign(x)
        } else if self.between(bell(EDGES[layer]), bell(EDGES[layer + 1])) < bell(x) {
            x
        } else {
            self.normal()
        }
    }

    fn normal_tail(&mut self) -> f64 {
        loop {
            let beyond = -libm::log(1.0 - self.uniform()) / TAIL;
            if -2.0 * libm::log(1.0 - self.uniform()) > beyond * beyond {
                return TAIL + beyond;
            }
        }
    }

    pub(crate) fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Stored runs depend on these values. The first is ChaCha8's published output for a key of zeros.
    #[test]
    fn the_values_never_change() {
        assert_eq!(
            Random::new(0, 0).generator.next_u64().to_le_bytes(),
            [0x3e, 0x00, 0xef, 0x2f, 0x89, 0x5f, 0x40, 0xd6]
        );
        let mut random = Random::new(7, 3);
        assert_eq!(
            (random.uniform(), random.below(1000), random.split().normal()),
            (0.22447762229643953, 146, -0.4832344471742358)
        );
    }

    #[test]
    fn normal_values_have_the_normal_distribution_out_to_the_tails() {
        let mut random = Random::new(1, 0);
        let values: Vec<f64> = (0..2_000_000).map(|_| random.normal()).collect();
        for level in (-16..=16).map(|quarters| f64::from(quarters) / 4.0) {
            let share = 0.5 * libm::erfc(level / 2f64.sqrt());
            let above = values.iter().filter(|&&value| value > level).count() as f64;
            let deviation = (2e6 * share * (1.0 - share)).sqrt();
            assert!((above - 2e6 * share).abs() < 4.0 * deviation, "{above} above {level}");
        }
    }
}
