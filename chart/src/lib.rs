//! What the models' pictures and the comparison's plots are drawn with. It is internal to orebody.

#![doc(hidden)]

mod canvas;
mod chart;
mod contours;
mod scale;

pub use canvas::{Canvas, Pixel, escape, polyline};
pub use chart::Chart;
pub use contours::Raster;
pub use scale::{Scale, label, significant};

pub const INK: &str = "#1f2933";
pub const MUTED: &str = "#5f6b76";
pub const RULE: &str = "#e1e5e9";
pub const BLUE: &str = "#1f6fb5";
pub const RED: &str = "#c8372d";

/// The colour at `share`, from 0 to 1, of a ramp through these colours.
pub fn ramp(colours: &[[u8; 3]], share: f64) -> String {
    let position = share.clamp(0.0, 1.0) * (colours.len() - 1) as f64;
    let before = (position as usize).min(colours.len() - 2);
    let mix = |channel: usize| {
        let [from, to] = [before, before + 1].map(|index| f64::from(colours[index][channel]));
        (from + (to - from) * (position - before as f64)).round() as u8
    };
    format!("#{:02x}{:02x}{:02x}", mix(0), mix(1), mix(2))
}
