//! The horizontal alignment: tangents between intersection points, joined by arcs.

use std::f64::consts::{PI, TAU};

/// East and north.
pub(super) type Place = [f64; 2];

/// A turn right back on itself would need endless tangents.
const LONGEST_TANGENT: f64 = 1e6;

#[derive(Clone, Copy)]
pub(super) struct Pose {
    pub place: Place,
    /// Anticlockwise from east, in radians.
    pub heading: f64,
}

impl Pose {
    pub(super) fn facing(place: Place, target: Place) -> Self {
        Self { place, heading: (target[1] - place[1]).atan2(target[0] - place[0]) }
    }

    /// The place that far ahead and that far to the left.
    pub(super) fn offset(&self, ahead: f64, left: f64) -> Place {
        let (sine, cosine) = self.heading.sin_cos();
        [self.place[0] + ahead * cosine - left * sine, self.place[1] + ahead * sine + left * cosine]
    }
}

pub(super) fn distance(from: Place, to: Place) -> f64 {
    (to[0] - from[0]).hypot(to[1] - from[1])
}

/// A tangent or an arc.
struct Piece {
    /// The distance along the road at which it starts.
    chainage: f64,
    start: Pose,
    /// Positive in a left turn.
    curvature: f64,
}

pub(super) struct Alignment {
    /// The start, the intersection points and the end.
    pub corners: Vec<Place>,
    /// As built: arcs that overlap are shrunk until they fit, so that every design has a cost.
    pub radii: Vec<f64>,
    pub length: f64,
    /// The straight road that the arcs, as asked for, leave on each leg. It is negative where they overlap.
    pub straights: Vec<f64>,
    pieces: Vec<Piece>,
}

impl Alignment {
    pub(super) fn new(corners: Vec<Place>, asked_radii: &[f64]) -> Self {
        let legs: Vec<(Pose, f64)> =
            corners.windows(2).map(|leg| (Pose::facing(leg[0], leg[1]), distance(leg[0], leg[1]))).collect();
        let deflection =
            |turn: usize| (legs[turn + 1].0.heading - legs[turn].0.heading + PI).rem_euclid(TAU) - PI;
        let spread = |turn: usize| (deflection(turn).abs() / 2.0).tan();
        // From each corner to where its arc meets a leg.
        let mut asked = vec![0.0; corners.len()];
        for (turn, radius) in asked_radii.iter().enumerate() {
            asked[turn + 1] = (radius * spread(turn)).min(LONGEST_TANGENT);
        }
        let straights: Vec<f64> =
            (0..legs.len()).map(|leg| legs[leg].1 - asked[leg] - asked[leg + 1]).collect();
        let fit =
            |leg: usize| if straights[leg] < 0.0 { legs[leg].1 / (asked[leg] + asked[leg + 1]) } else { 1.0 };

        let (mut pieces, mut radii, mut length, mut behind) = (Vec::new(), Vec::new(), 0.0, 0.0);
        for (leg, &(pose, leg_length)) in legs.iter().enumerate() {
            let pose_at = |ahead| Pose { place: pose.offset(ahead, 0.0), ..pose };
            pieces.push(Piece { chainage: length, start: pose_at(behind), curvature: 0.0 });
            length += leg_length - behind;
            if let Some(&asked_radius) = asked_radii.get(leg) {
                behind = asked[leg + 1] * fit(leg).min(fit(leg + 1));
                length -= behind;
                let radius = if spread(leg) > 0.0 { behind / spread(leg) } else { asked_radius };
                if radius > 1e-9 {
                    let curvature = deflection(leg).signum() / radius;
                    pieces.push(Piece { chainage: length, start: pose_at(leg_length - behind), curvature });
                    length += radius * deflection(leg).abs();
                }
                radii.push(radius);
            }
        }
        Self { corners, radii, length, straights, pieces }
    }

    pub(super) fn at(&self, chainage: f64) -> Pose {
        let piece =
            &self.pieces[self.pieces.partition_point(|piece| piece.chainage <= chainage).saturating_sub(1)];
        let along = chainage - piece.chainage;
        let angle = along * piece.curvature;
        let place = if piece.curvature == 0.0 {
            piece.start.offset(along, 0.0)
        } else {
            piece.start.offset(angle.sin() / piece.curvature, (1.0 - angle.cos()) / piece.curvature)
        };
        Pose { place, heading: piece.start.heading + angle }
    }

    /// The ends of `count` equal stretches: their chainages and poses.
    pub(super) fn divided(&self, count: usize) -> impl Iterator<Item = (f64, Pose)> {
        let chainages = (0..=count).map(move |index| self.length * index as f64 / count as f64);
        chainages.map(|chainage| (chainage, self.at(chainage)))
    }
}
