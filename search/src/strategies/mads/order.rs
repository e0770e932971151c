//! Which directions a poll has, and in which order.

use orebody_shared::outcome::Rank;

pub(super) enum Direction {
    /// One of the basis, and its sign.
    Axis(usize, f64),
    Sum(Vec<f64>),
}

/// A point's cheap result, and to settle ties its modelled violation and loss. Lower is better.
pub(super) type Outlook = (Rank, (f64, f64));

/// Each axis forwards and then backwards.
pub(super) fn sides(axes: usize) -> impl Iterator<Item = Direction> {
    (0..axes).flat_map(|axis| [1.0, -1.0].map(|sign| Direction::Axis(axis, sign)))
}

/// Each axis on its more promising side, and then what makes them span the space. `outlooks` are of [`sides`].
pub(super) fn ranked(outlooks: &[Outlook], width: usize) -> Vec<Direction> {
    let better = |&[forwards, backwards]: &[Outlook; 2]| {
        if backwards < forwards { (-1.0, backwards) } else { (1.0, forwards) }
    };
    let (signs, outlooks): (Vec<f64>, Vec<Outlook>) = outlooks.as_chunks().0.iter().map(better).unzip();
    let mut axes: Vec<usize> = (0..signs.len()).collect();
    axes.sort_by(|&a, &b| {
        let ((cheap_a, a), (cheap_b, b)) = (outlooks[a], outlooks[b]);
        cheap_a.cmp(&cheap_b).then(a.0.total_cmp(&b.0)).then(a.1.total_cmp(&b.1))
    });
    let mut directions: Vec<Direction> =
        axes.into_iter().map(|axis| Direction::Axis(axis, signs[axis])).collect();
    if width >= 2 * signs.len() {
        directions.extend(signs.iter().enumerate().map(|(axis, sign)| Direction::Axis(axis, -sign)));
    } else {
        directions.push(Direction::Sum(signs.iter().map(|sign| -sign).collect()));
    }
    directions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cheap_model_orders_a_poll_and_the_quadratics_settle_ties() {
        let outlooks = [(5.0, 0.0), (4.0, 9.0), (1.0, 7.0), (8.0, 0.0), (1.0, 3.0), (1.0, 2.0)]
            .map(|(loss, modelled)| (Rank { violation: 0.0, loss }, (0.0, modelled)));
        assert!(matches!(
            &ranked(&outlooks, 1)[..],
            [Direction::Axis(2, -1.0), Direction::Axis(1, 1.0), Direction::Axis(0, -1.0), Direction::Sum(rest)]
                if *rest == [1.0, -1.0, 1.0]
        ));
    }
}
