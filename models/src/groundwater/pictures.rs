//! A plan in pictures: what becomes of the plume, and when each well pumps.

use orebody_chart::{BLUE, Canvas, Chart, INK, MUTED, Pixel, RED, Raster, Scale, label, ramp};

use super::simulation::{History, Period};
use super::site::Site;
use super::well_letter;
use crate::model::Picture;

const WIDTH: f64 = 760.0;
const PANEL_WIDTH: f64 = 366.0;
/// Shares of the plume's peak at the start.
const LEVELS: [f64; 7] = [0.01, 0.025, 0.05, 0.1, 0.2, 0.4, 0.8];
const SHADES: [[u8; 3]; 4] = [[253, 243, 208], [247, 200, 115], [222, 130, 58], [134, 58, 30]];

pub(super) fn plume(site: &Site, history: &History) -> Picture {
    let [length, width] = site.grid.extent;
    let scale = (PANEL_WIDTH / length).min(260.0 / width);
    let size = [length * scale, width * scale];
    let mut moments = [0, 1, 2, 3].map(|third| (third * history.periods.len() + 1) / 3).to_vec();
    moments.dedup();
    let bottom = moments.len().div_ceil(2) as f64 * (size[1] + 34.0);
    let mut canvas = Canvas::new([WIDTH, bottom + 74.0]);
    for (panel, &ended) in moments.iter().enumerate() {
        let corner =
            [8.0 + (panel % 2) as f64 * (PANEL_WIDTH + 12.0), 26.0 + (panel / 2) as f64 * (size[1] + 34.0)];
        let period = ended.checked_sub(1).map(|index| &history.periods[index]);
        let limit = (ended + site.plan.limits.len()).checked_sub(site.plan.periods + 1);
        let limit = limit.map(|index| site.plan.limits[index]);
        let day = format!("Day {}", label(ended as f64 * site.plan.period_days));
        canvas.text([corner[0], corner[1] - 7.0], &day, "font-weight='600'");
        if let Some(limit) = limit {
            let at = [corner[0] + size[0].max(200.0), corner[1] - 7.0];
            canvas.text(
                at,
                &format!("limit {} mg/L", label(limit)),
                &format!("text-anchor='end' fill='{MUTED}'"),
            );
        }
        canvas.window(corner, size, |canvas| {
            let field = period.map_or(&history.initial_plume, |period| &period.plume);
            let raster =
                Raster::sample(size, 3.0, |[x, y]| site.grid.sample(field, [x / scale, width - y / scale]));
            canvas.rectangle([0.0, 0.0], size, "fill='#f5f9fc'");
            for (index, share) in LEVELS.iter().enumerate().filter(|_| site.plume.peak > 0.0) {
                canvas.path(&raster.outline(share * site.plume.peak), &format!("fill='{}'", shade(index)));
            }
            draw_wells(canvas, site, period, limit, scale);
        });
    }
    draw_key(&mut canvas, site, bottom + 18.0);
    Picture::new("plume", "The plume and the wells", canvas)
}

fn shade(level: usize) -> String {
    ramp(&SHADES, level as f64 / (LEVELS.len() - 1) as f64)
}

fn draw_wells(canvas: &mut Canvas, site: &Site, period: Option<&Period>, limit: Option<f64>, scale: f64) {
    let pixel = |[x, y]: [f64; 2]| [x * scale, (site.grid.extent[1] - y) * scale];
    for (index, &place) in site.plan.monitors.iter().enumerate() {
        let is_above =
            period.zip(limit).is_some_and(|(period, limit)| period.readings[index].contaminant > limit);
        draw_monitor(canvas, pixel(place), is_above);
    }
    for (well, &place) in site.plan.wells.iter().enumerate() {
        draw_injector(canvas, pixel(place), &well_letter(well).to_uppercase().to_string());
    }
}

fn draw_monitor(canvas: &mut Canvas, at: Pixel, is_above: bool) {
    let fill = if is_above { RED } else { "#fff" };
    canvas.circle(at, 4.0, &format!("fill='{fill}' stroke='{INK}' stroke-width='1.2'"));
}

fn draw_injector(canvas: &mut Canvas, [x, y]: Pixel, name: &str) {
    canvas.circle([x, y], 8.5, &format!("fill='{BLUE}' stroke='#fff' stroke-width='1.5'"));
    canvas.text([x, y + 4.0], name, "text-anchor='middle' font-size='11' font-weight='700' fill='#fff'");
}

fn draw_key(canvas: &mut Canvas, site: &Site, top: f64) {
    let muted = format!("fill='{MUTED}'");
    canvas.text([8.0, top + 4.0], "Contaminant, mg/L", &muted);
    for (index, share) in LEVELS.iter().enumerate() {
        let left = 8.0 + 44.0 * index as f64;
        canvas.rectangle([left, top + 13.0], [44.0, 12.0], &format!("fill='{}'", shade(index)));
        canvas.text([left, top + 41.0], &label(share * site.plume.peak), &muted);
    }
    let left = PANEL_WIDTH + 29.0;
    draw_injector(canvas, [left, top], "");
    canvas.text([left + 15.0, top + 4.0], "injection well", &muted);
    for (offset, is_above, meaning) in [(0.0, false, "monitoring well"), (150.0, true, "above the limit")] {
        draw_monitor(canvas, [left + offset, top + 19.0], is_above);
        canvas.text([left + offset + 15.0, top + 23.0], meaning, &muted);
    }
    let [length, width] = site.grid.extent.map(label);
    canvas.text([left - 8.0, top + 42.0], &format!("{length} × {width} m; water flows to the right"), &muted);
}

pub(super) fn schedule(site: &Site, history: &History) -> Picture {
    const ROW: f64 = 112.0;
    let plan = &site.plan;
    let mut canvas = Canvas::new([WIDTH, plan.wells.len() as f64 * ROW + 44.0]);
    let x = Scale::linear([0.0, plan.periods as f64 * plan.period_days], [52.0, WIDTH - 24.0]);
    for well in 0..plan.wells.len() {
        let top = well as f64 * ROW;
        let chart = Chart { x, y: Scale::linear([0.0, plan.max_rate], [top + ROW, top + 38.0]) };
        chart.draw_y_axis(&mut canvas, &format!("Well {}, m³/day", well_letter(well).to_uppercase()));
        for (index, period) in history.periods.iter().enumerate() {
            let rate = period.rates[well];
            let [left, y] = chart.at(index as f64 * plan.period_days, rate);
            let width = x.at(plan.period_days) - x.at(0.0);
            canvas.rectangle([left + 1.0, y], [width - 2.0, top + ROW - y], &format!("fill='{BLUE}'"));
            if width >= 44.0 {
                let (y, fill) = if rate > 0.7 * plan.max_rate { (y + 16.0, "#fff") } else { (y - 5.0, INK) };
                let style = format!("text-anchor='middle' fill='{fill}'");
                canvas.text([left + width / 2.0, y], &format!("{rate:.1}"), &style);
            }
        }
        if well + 1 == plan.wells.len() {
            let ends = (0..=plan.periods).step_by(plan.periods.div_ceil(10));
            let days: Vec<f64> = ends.map(|ended| ended as f64 * plan.period_days).collect();
            chart.draw_x_axis(&mut canvas, &days, "Day");
        }
    }
    Picture::new("schedule", "The pumping schedule", canvas)
}
