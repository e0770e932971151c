//! The examples that `orebody init --example` writes, built into the program.

pub(crate) struct Example {
    pub name: &'static str,
    pub summary: &'static str,
    /// Each file's name and text. The job comes first.
    pub files: &'static [(&'static str, &'static str)],
}

/// Files are named one by one, so that no run left in an example's folder ends up in the program.
macro_rules! example {
    ($name:literal, $summary:literal $(, $file:literal)*) => {
        Example {
            name: $name,
            summary: $summary,
            files: &[
                ("job.toml", include_str!(concat!("../examples/", $name, "/job.toml"))),
                $(($file, include_str!(concat!("../examples/", $name, "/", $file))),)*
            ],
        }
    };
}

pub(crate) const EXAMPLES: &[Example] = &[
    example!("groundwater", "Clean up an aquifer at the least cost"),
    example!("road", "Find the cheapest road through real terrain", "jacksboro.asc"),
    example!("groundwater-trade-off", "Weigh the cost of a clean-up against the contaminant left"),
    example!("road-trade-off", "Weigh a road's cost against its length", "jacksboro.asc"),
    example!("python", "Size a heat sink, with a Python function as the simulation", "heat_sink.py"),
    example!(
        "calibration",
        "Fit a model to observations, through PEST's templates and instructions",
        "aquifer.tpl",
        "aquifer.ins",
        "observations.csv"
    ),
    example!(
        "runoff",
        "Fit a rainfall-runoff model to a series of daily flows",
        "runoff.py",
        "weather.csv",
        "gauge.csv"
    ),
    example!("ngspice", "Tune an amplifier in the ngspice circuit simulator", "amplifier.tpl"),
];

/// Accepts an example's name, and lists them all in the help.
pub(crate) fn parser() -> impl clap::builder::TypedValueParser<Value = &'static Example> {
    use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
    let names = EXAMPLES.iter().map(|example| PossibleValue::new(example.name).help(example.summary));
    PossibleValuesParser::new(names).try_map(|name| {
        EXAMPLES.iter().find(|example| example.name == name).ok_or("there is no such example")
    })
}
