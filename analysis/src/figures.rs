//! Numbers and names, as people read them.

/// Stands where there is no figure.
pub const NONE: &str = "–";

/// To this many significant digits, without zeros at the end.
pub fn significant(value: f64, digits: usize) -> String {
    if value.is_finite() { orebody_chart::significant(value, digits) } else { NONE.to_owned() }
}

/// A unit of which `seconds` is a handy number: its length and its symbol.
pub fn time_unit(seconds: f64) -> (f64, &'static str) {
    let units = [(86_400.0, "d"), (3600.0, "h"), (60.0, "min")];
    let small = if seconds < 1.0 { (1e-3, "ms") } else { (1.0, "s") };
    units.into_iter().find(|(length, _)| seconds >= 2.0 * length).unwrap_or(small)
}

pub fn time(seconds: f64) -> String {
    let (length, symbol) = time_unit(seconds);
    format!("{} {symbol}", significant(seconds / length, 3))
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of many.
pub fn listed(names: &[impl AsRef<str>]) -> String {
    const MOST: usize = 5;
    let mut shown: Vec<String> = names.iter().take(MOST).map(|name| format!("`{}`", name.as_ref())).collect();
    shown.extend((names.len() > MOST).then(|| format!("{} more", names.len() - MOST)));
    match shown.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => shown.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_short() {
        let shown = [1234.5, -0.0, 0.000_012_34, f64::NAN, 1.0].map(|value| significant(value, 3));
        assert_eq!(shown, ["1230", "0", "1.23e-5", NONE, "1"]);
        assert_eq!([0.25, 90.0, 5400.0, 1e6].map(time), ["250 ms", "90 s", "90 min", "11.6 d"]);
        assert_eq!(listed(&["a", "b", "c"]), "`a`, `b` and `c`");
    }
}
