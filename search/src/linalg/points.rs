//! Points stored by column, so that one coordinate of many points is one run of vector loads.

use super::vectorized;

/// The points in a tile: four of the widest vectors.
pub(super) const TILE: usize = 32;

/// The squared distance given to the unused end of the last tile. Its cube is still finite.
const FAR: f64 = 1e30;

/// One number for each point of a tile.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Strip(pub [f64; TILE]);

impl Strip {
    pub(crate) fn pack(numbers: &[f64]) -> Vec<Self> {
        let strip = |chunk: &[f64]| Self(std::array::from_fn(|lane| chunk.get(lane).copied().unwrap_or(0.0)));
        numbers.chunks(TILE).map(strip).collect()
    }

    pub(crate) fn unpack(strips: &[Self]) -> impl Iterator<Item = f64> {
        strips.iter().flat_map(|strip| strip.0)
    }
}

pub(crate) struct Points {
    dimension: usize,
    len: usize,
    /// Tile after tile, each a strip for every coordinate.
    strips: Vec<Strip>,
}

impl Points {
    pub(crate) fn new(dimension: usize) -> Self {
        Self { dimension, len: 0, strips: Vec::new() }
    }

    pub(crate) fn push(&mut self, point: &[f64]) {
        let (tile, lane) = (self.len / TILE, self.len % TILE);
        self.strips.resize((tile + 1) * self.dimension, Strip::default());
        for (strip, &place) in self.strips[tile * self.dimension..].iter_mut().zip(point) {
            strip.0[lane] = place;
        }
        self.len += 1;
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn tiles(&self) -> impl Iterator<Item = &[Strip]> {
        self.strips.chunks_exact(self.dimension)
    }

    /// From differences, so nothing cancels.
    pub(crate) fn squared_distances(&self, point: &[f64]) -> Vec<Strip> {
        let mut distances = vec![Strip::default(); self.len.div_ceil(TILE)];
        vectorized(
            #[inline(always)]
            || {
                for (distances, tile) in distances.iter_mut().zip(self.tiles()) {
                    let mut sums = [0.0; TILE];
                    for (column, place) in tile.iter().zip(point) {
                        sums.iter_mut()
                            .zip(&column.0)
                            .for_each(|(sum, it)| *sum += (it - place) * (it - place));
                    }
                    distances.0 = sums;
                }
            },
        );
        if let Some(last) = distances.last_mut() {
            last.0[(self.len - 1) % TILE + 1..].fill(FAR);
        }
        distances
    }

    /// The sum of the points, each times its weight.
    pub(crate) fn weighted_sum(&self, weights: &[Strip]) -> Vec<f64> {
        let mut sums = vec![Strip::default(); self.dimension];
        for (tile, weights) in self.tiles().zip(weights) {
            for (sum, column) in sums.iter_mut().zip(tile) {
                for lane in 0..TILE {
                    sum.0[lane] += weights.0[lane] * column.0[lane];
                }
            }
        }
        sums.iter().map(|sum| sum.0.iter().sum()).collect()
    }
}
