//! A simulator that answers 1e20 where it gives up.

use orebody_search::{Study, strategy_names};

use crate::driver::{Function, Run, reals, sphere};

#[test]
fn every_strategy_takes_a_stand_in_for_a_failure() {
    let failing: Function = |x| if x[0] < 0.1 { vec![] } else { sphere(x) };
    let standing_in: Function = |x| if x[0] < 0.1 { vec![1e20_f64.copysign(x[1])] } else { sphere(x) };
    for strategy in strategy_names() {
        let runs =
            [failing, standing_in].map(|it| Run::new(strategy, &[reals(3, -1.0, 1.0)], 40, it).finish());
        assert!(runs[0].points().eq(runs[1].points()), "{strategy}");
    }
}

#[test]
fn direct_searches_leave_a_plateau_of_any_height() {
    let functions: [Function; 2] = [
        |x| if x[0] < 0.25 { vec![1e20] } else { sphere(x) },
        |x| if x[0] < 0.25 { vec![3e7] } else { sphere(x) },
    ];
    for (strategy, function) in ["mads", "nelder-mead"].into_iter().flat_map(|it| functions.map(|f| (it, f)))
    {
        let run =
            Run::new(strategy, &[reals(4, -1.5, 0.7)], 80, function).with(|it| it.batch = Some(1)).finish();
        assert!(run.best() < 10.0, "{run}");
    }
}

#[test]
fn a_stand_in_is_never_the_best() {
    let mut study =
        Study::builder().real("x", 0.0, 9.0).maximize("gain").constraint("load <= 1").build().unwrap();
    study.add([("x", 1.0)], [("gain", 1e20), ("load", 0.0)]).unwrap();
    assert!(study.best().is_none());
    study.add([("x", 2.0)], [("gain", 5.0), ("load", 2.0)]).unwrap();
    study.add([("x", 3.0)], [("gain", -1e30), ("load", 0.0)]).unwrap();
    assert_eq!(study.best().unwrap().objective(), Some(5.0));
}
