//! A road between two places over real terrain: the two-level problem of §1.2 in Xie (2017).
//!
//! The variables place the turns. Each evaluation finds the best profile and earthwork for that alignment.

mod alignment;
mod approximation;
mod design;
mod exports;
mod linear;
mod plan_view;
mod profile_view;
mod section;
mod site;
mod specification;
mod structure;
mod terrain;
#[cfg(test)]
mod tests;
mod vertical;

use orebody_shared::catalog::{Description, OptionError, Structure};
use orebody_shared::variable::Variable;

use self::approximation::Approximation;
use self::design::{Design, Designer, output_names};
use self::site::Site;
use self::specification::{Specification, TERRAIN};
use crate::model::{Builtin, Evaluation, Model, ModelError, Picture};
use crate::options::{Reader, short};

const CUT_COLOUR: &str = "#d1495b";
const FILL_COLOUR: &str = "#2a7fc1";

pub(crate) struct Road;

impl Builtin for Road {
    fn name(&self) -> &'static str {
        "road"
    }

    fn summary(&self) -> &'static str {
        "Lay a road over terrain at the least cost of paving and earthwork"
    }

    fn open(&self, options: &mut Reader) -> Result<Box<dyn Model>, OptionError> {
        Ok(Box::new(Designer::new(Site::open(options)?)))
    }

    fn describe(&self, options: &mut Reader) -> Result<Description, OptionError> {
        let spec = Specification::read(options)?;
        Ok(Description { variables: spec.variables(), outputs: output_names(&spec) })
    }

    fn structure(&self, options: &mut Reader) -> Result<Structure, OptionError> {
        Ok(structure::of(&Specification::read(options)?))
    }

    fn file_options(&self) -> &'static [&'static str] {
        &[TERRAIN]
    }

    fn constraints(&self) -> &'static [&'static str] {
        &[structure::CONSTRAINT]
    }
}

impl Model for Designer {
    fn variables(&self) -> Vec<Variable> {
        self.site.spec.variables()
    }

    fn outputs(&self) -> Vec<String> {
        output_names(&self.site.spec)
    }

    fn notes(&self) -> Vec<String> {
        [
            "along and across place each turn's intersection point in its box; across is positive to the left.",
            "objective is the whole cost, and road_cost to waste_cost are its parts, in thousands of dollars.",
            "violation adds up overlap, too_tight, off_terrain and too_steep, in m. A job keeps it at or below 0.",
            "straight1 and so on, clearance and spare_length are the room left before those limits, in m.",
            "grade is the steepest, in percent. Volumes are in m³, and haul is in m³·km.",
        ]
        .map(String::from)
        .into()
    }

    fn evaluate(&self, values: &[f64]) -> Result<Evaluation, ModelError> {
        let outputs = match self.site.spec.approximation {
            Approximation::Constant => vec![0.0; self.outputs().len()],
            _ => {
                let design = self.checked_design(values)?;
                [&design.outputs()[..], &design.alignment.straights].concat()
            }
        };
        Ok(Evaluation { outputs, listing: None })
    }

    fn pictures(&self, values: &[f64]) -> Result<Vec<Picture>, ModelError> {
        let design = self.checked_design(values)?;
        Ok(vec![plan_view::draw(&design), profile_view::draw(&design)])
    }

    fn exports(&self, values: &[f64]) -> Result<Vec<(&'static str, String)>, ModelError> {
        let design = self.checked_design(values)?;
        Ok(vec![("stations.csv", exports::csv(&design)), ("stations.geojson", exports::geojson(&design))])
    }
}

impl Designer {
    /// A job may widen the variables' bounds, within reason.
    fn checked_design(&self, values: &[f64]) -> Result<Design<'_>, ModelError> {
        let places = 2 * self.site.boxes.len();
        let allowed = |index: usize| if index < places { -10.0..=10.0 } else { 0.0..=1e6 };
        if let Some(index) = (0..values.len()).find(|&index| !allowed(index).contains(&values[index])) {
            let name = self.variables().iter().flat_map(Variable::element_names).nth(index);
            return Err(ModelError::input(
                format!("`{}` cannot be {}", name.unwrap_or_default(), short(values[index])),
                "along and across run from -1 to 1 within a turn's box, and a radius is in metres",
            ));
        }
        self.design(values, self.site.spec.approximation)
    }
}
