//! Makes one number of many, without holding them.

use orebody_formats::number::NumberError;
use orebody_shared::spec::Reduction;

pub(super) struct Reducer {
    reduction: Reduction,
    so_far: Option<Result<f64, NumberError>>,
    count: u64,
}

impl Reducer {
    pub(super) fn new(reduction: Reduction) -> Self {
        Self { reduction, so_far: None, count: 0 }
    }

    /// A bad value spoils the result only if it has a part in it.
    pub(super) fn push(&mut self, next: Result<f64, NumberError>) {
        self.count += 1;
        self.so_far = Some(match (self.so_far.take(), self.reduction) {
            (None, _) | (_, Reduction::Last) => next,
            (Some(first), Reduction::First) | (Some(first @ Err(_)), _) => first,
            (Some(Ok(least)), Reduction::Min) => next.map(|next| least.min(next)),
            (Some(Ok(most)), Reduction::Max) => next.map(|next| most.max(next)),
            (Some(Ok(sum)), Reduction::Sum | Reduction::Mean) => next.map(|next| sum + next),
        });
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    /// `None` if there was no value.
    pub(super) fn finish(self) -> Option<Result<f64, NumberError>> {
        Some(self.so_far?.and_then(|value| match self.reduction {
            _ if !value.is_finite() => Err(NumberError::NotFinite("their sum".to_owned())),
            Reduction::Mean => Ok(value / self.count as f64),
            _ => Ok(value),
        }))
    }
}

#[test]
fn each_reduction_minds_only_the_values_that_it_uses() {
    use Reduction::{First, Last, Max, Mean, Min, Sum};
    let reduce = |reduction, values: &str| {
        let mut reducer = Reducer::new(reduction);
        values.split(' ').for_each(|value| reducer.push(orebody_formats::number::parse(value)));
        reducer.finish().unwrap().ok()
    };
    let all = [First, Last, Min, Max, Sum, Mean];
    assert_eq!(
        all.map(|reduction| reduce(reduction, "2 -1 8 3")),
        [2.0, 3.0, -1.0, 8.0, 12.0, 3.0].map(Some)
    );
    assert_eq!(
        all.map(|reduction| reduce(reduction, "2 NaN 3")),
        [Some(2.0), Some(3.0), None, None, None, None]
    );
    assert_eq!(reduce(Sum, "1e308 1e308"), None);
}
