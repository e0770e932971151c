//! A pair of axes. Their lines have the classes `grid` and `axis`, by which a page may colour them.

use super::{Canvas, MUTED, Pixel, RULE, Scale};

/// The least distance between two ticks of a vertical axis, in pixels.
const TICK_GAP: f64 = 24.0;

pub struct Chart {
    pub x: Scale,
    pub y: Scale,
}

impl Chart {
    pub fn at(&self, x: f64, y: f64) -> Pixel {
        [self.x.at(x), self.y.at(y)]
    }

    /// The characters in the longest label of the vertical axis.
    pub fn widest_y_label(&self) -> usize {
        self.y.ticks(TICK_GAP).into_iter().map(|tick| self.y.label(tick).chars().count()).max().unwrap_or(0)
    }

    pub fn draw_x_grid(&self, canvas: &mut Canvas, ticks: &[f64]) {
        for &tick in ticks {
            canvas.line(self.y.pixels.map(|y| [self.x.at(tick), y]), RULE, 1.0, "class='grid'");
        }
    }

    /// Rules across the chart with their values, and the title above them.
    pub fn draw_y_axis(&self, canvas: &mut Canvas, title: &str) {
        let [left, right] = self.x.pixels;
        for tick in self.y.ticks(TICK_GAP) {
            let y = self.y.at(tick);
            canvas.line([[left, y], [right, y]], RULE, 1.0, "class='grid'");
            canvas.text(
                [left - 7.0, y + 4.0],
                &self.y.label(tick),
                &format!("text-anchor='end' fill='{MUTED}'"),
            );
        }
        canvas.text([left, self.y.pixels[1] - 9.0], title, "font-weight='600'");
    }

    pub fn draw_x_axis(&self, canvas: &mut Canvas, ticks: &[f64], title: &str) {
        let ([left, right], bottom) = (self.x.pixels, self.y.pixels[0]);
        let style = format!("text-anchor='middle' fill='{MUTED}'");
        canvas.line([[left, bottom], [right, bottom]], MUTED, 1.0, "class='axis'");
        for &tick in ticks {
            let x = self.x.at(tick);
            canvas.line([[x, bottom], [x, bottom + 4.0]], MUTED, 1.0, "class='axis'");
            canvas.text([x, bottom + 18.0], &self.x.label(tick), &style);
        }
        canvas.text([(left + right) / 2.0, bottom + 37.0], title, &style);
    }
}
