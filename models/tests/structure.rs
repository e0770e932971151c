//! What the models tell the search of their outputs is true.

use orebody_shared::outcome::Outputs;
use orebody_shared::scoring::{Formulas, Scorer, Terms};
use orebody_shared::space::{Point, Space};
use orebody_shared::spec::{Objective, Options};
use orebody_shared::variable::Variable;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

struct Model {
    name: &'static str,
    options: Options,
    variables: Vec<Variable>,
}

impl Model {
    fn new(name: &'static str, options: Value) -> Self {
        let options = options.as_object().unwrap().clone();
        Self { name, variables: orebody_models::describe(name, &options).unwrap().variables, options }
    }

    fn results(&self, count: usize) -> Vec<(Point, Outputs)> {
        let simulate = orebody_models::simulator(self.name, &self.options).unwrap();
        let (space, mut random) = (Space::new(&self.variables), ChaCha8Rng::seed_from_u64(1));
        let result = |_| {
            let point = space.point(&(0..space.dimension()).map(|_| random.random()).collect::<Vec<_>>());
            let outputs = simulate(&point.0, 0).unwrap();
            (point, outputs)
        };
        (0..count).map(result).collect()
    }

    fn terms(&self, objective: &str, constraints: &[&str], (point, outputs): &(Point, Outputs)) -> Terms {
        let mut formulas = Formulas::new(Objective::Expression(objective.into()));
        formulas.constraints = constraints.iter().map(|&text| text.into()).collect();
        formulas.structure = orebody_models::structure(self.name, &self.options);
        let names: Vec<String> = outputs.keys().cloned().collect();
        let composite = Scorer::of(&self.variables, &formulas).unwrap().composite(&names).unwrap();
        assert!(!composite.outputs().iter().any(|name| name == objective), "`{objective}` is not inlined");
        let mut terms = Terms::default();
        composite.terms(&point.0, &composite.pack(&outputs.into()).unwrap(), &mut terms);
        terms
    }

    fn assert_formulas_equal_outputs(&self, names: &[&str], result: &(Point, Outputs)) {
        for &name in names {
            let (formula, output) = (self.terms(name, &[], result).merit(), result.1[name]);
            assert!((formula - output).abs() <= 1e-12 * (1.0 + output), "{name} is {output}, not {formula}");
        }
    }
}

#[test]
fn the_groundwater_totals_follow_from_rates_and_readings() {
    let other = json!({ "grid": [18, 9], "periods": 3, "limits": [2, 0.25], "price": 3.5, "penalty": 7, "max_rate": 9 });
    for (options, limits) in [(json!({ "grid": [18, 9] }), 36), (other, 18)] {
        let model = Model::new("groundwater", options);
        for result in &model.results(2) {
            model.assert_formulas_equal_outputs(&["objective", "cost", "excess", "conc"], result);
            assert_eq!(model.terms("objective", &[], result).hinges.len(), limits);
            assert_eq!(model.terms("cost", &["excess <= 0"], result).constraints.len(), limits);
        }
    }
}

#[test]
fn the_roads_limits_hold_just_where_it_has_no_violation() {
    const PARTS: [&str; 4] = ["overlap", "too_tight", "off_terrain", "too_steep"];
    let hard = json!({ "sections": 8, "turns": 2, "boxes": [1500, 3200], "start": [300, 1300, 0], "end": [3700, 1300, 300] });
    let mut model = Model::new("road", hard);
    let usual = model.results(1);
    assert_eq!(model.terms("objective", orebody_models::constraints("road"), &usual[0]).constraints.len(), 5);

    model.variables[2] = Variable::real("radius", 1.0, 900.0, Some(2));
    let results = model.results(60);
    for result in &results {
        model.assert_formulas_equal_outputs(&[&["objective"][..], &PARTS].concat(), result);
        let limits = model.terms("objective", orebody_models::constraints("road"), result).constraints;
        assert_eq!(limits.iter().all(|&limit| limit <= 0.0), result.1["violation"] <= 0.0);
    }
    for name in PARTS.into_iter().chain(["violation"]) {
        let broken = results.iter().filter(|(_, outputs)| outputs[name] > 0.0).count();
        assert!((1..results.len()).contains(&broken), "{name} is broken {broken} times");
    }
}
