//! The listing: readings and mass budgets, in fixed columns. Instruction files depend on its layout.

use super::simulation::{Budget, History, Period};
use super::site::Site;
use super::well_letter;

pub(super) fn write(site: &Site, history: &History) -> String {
    let [columns, rows] = site.grid.counts;
    let mut lines = vec![
        "OREBODY GROUNDWATER MODEL".to_owned(),
        format!("{columns} x {rows} cells, {} time steps in each period", history.steps),
    ];
    for (index, period) in history.periods.iter().enumerate() {
        lines.extend(period_lines(site, index + 1, period));
    }
    lines.extend(budget_lines([&history.contaminant, &history.oxygen]));
    lines.join("\n") + "\n"
}

fn period_lines(site: &Site, number: usize, period: &Period) -> Vec<String> {
    let rate = |(well, rate)| format!("  {} {rate:.3}", well_letter(well).to_ascii_uppercase());
    let mut lines = vec![
        String::new(),
        format!("END OF PERIOD {number}, DAY {:.2}", site.plan.period_days * number as f64),
        format!("Injection, m3/day:{}", period.rates.iter().enumerate().map(rate).collect::<String>()),
        row("MONITOR", ["X", "Y", "HEAD", "CONTAMINANT", "OXYGEN", "BIOMASS"]),
        row("", ["m", "m", "m", "mg/L", "mg/L", "mg/L"]),
    ];
    for (index, (reading, [x, y])) in period.readings.iter().zip(&site.plan.monitors).enumerate() {
        let place = [x, y].map(|metres| format!("{metres:.2}"));
        let values = [reading.head, reading.contaminant, reading.oxygen, reading.biomass];
        lines.push(row(&format!("M{}", index + 1), place.into_iter().chain(values.map(decimal))));
    }
    lines
}

fn budget_lines(budgets: [&Budget; 2]) -> Vec<String> {
    let term = |name, value: fn(&Budget) -> f64| row(name, budgets.map(value).map(decimal));
    vec![
        String::new(),
        row("BUDGET, kg", ["CONTAMINANT", "OXYGEN"]),
        term("Initial", |budget| budget.initial),
        term("Injected", |budget| budget.injected),
        term("Net outflow", |budget| budget.outflow),
        term("Consumed", |budget| budget.consumed),
        term("Remaining", |budget| budget.remaining),
        row("Discrepancy", budgets.map(|budget| format!("{:.1e}", budget.discrepancy()))),
    ]
}

fn decimal(value: f64) -> String {
    format!("{value:.6}")
}

fn row(label: &str, cells: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let cells: String = cells.into_iter().map(|cell| format!(" {:>12}", cell.as_ref())).collect();
    format!("{label:<11}{cells}")
}
