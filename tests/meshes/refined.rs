//! `[[mesh.refine]]` and `[[mesh.obstacle]]`.

use crate::common::{Job, assert_mentions};

const CASE: &str = r#"
[mesh]
size = [2000, 1000]
spacing = 100
[[mesh.refine]]
from = [0, 0]
to = [600, 400]
factor = 4
[time]
end = 60
"#;

const SOLID: [&str; 3] = [
    "mesh={ size = [2000, 800, 1000], spacing = 200, stretch = 2, periodic = ['x', 'y'] }",
    "mesh.terrain='60 * cos(pi*x/1000) * cos(pi*y/400)'",
    "mesh.refine=[{ from = [0, 0, 0], to = [200, 200, 200], factor = 4 }]",
];

#[test]
fn neighbours_differ_by_one_level() {
    let volumes = Job::text(CASE).run().field("cell_volume");
    let count = |width: f64| volumes.iter().filter(|&volume| (volume - width * width).abs() < 1e-6).count();
    // The region has 6 by 4 cells, and 7 by 5 are halved at least once.
    assert_eq!([25.0, 50.0, 100.0].map(count), [24 * 16, 11 * 4, 200 - 35]);
}

#[test]
fn a_bubble_crosses_the_levels_and_the_periodic_sides_with_its_mass_and_energy() {
    let bubble = "initial.theta_perturbation='2 * exp(-((x - 500)/300)^2 - ((z - 400)/200)^2)'";
    let plane = Job::text(CASE).sets(&["mesh.periodic=x", "atmosphere.wind=[-10, 0]"]);
    for job in [plane, Job::text(CASE).sets(&SOLID)] {
        let run = job.set(bubble).ranks(2).run();
        assert!((0.5..2.0).contains(&run.number("max.w")), "{}", run.number("max.w"));
        run.assert_fields_keep_mass_and_energy();
    }
}

#[test]
fn a_stratified_wind_does_not_feel_the_levels() {
    let run = Job::text(CASE).sets(&["mesh.periodic=x", "atmosphere={ wind = [10, 0], brunt_vaisala = 0.01 }"]).run();
    assert!(run.field("w").iter().all(|w| w.abs() < 1e-3), "{}", run.number("max.w"));
}

#[test]
fn air_goes_round_an_obstacle() {
    let sets = ["mesh.obstacle={ from = [800, 0], to = [1000, 500] }", "atmosphere.wind=[10, 0]", "time.end=10"];
    let sides = "boundary={ west = 'inflow', east = 'outflow', obstacles = { type = 'rough', roughness = 0.1 } }";
    let run = Job::text(CASE).sets(&sets).set(sides).run();
    assert!((run.field("cell_volume").iter().sum::<f64>() - 1.9e6).abs() < 1e-3);
    // It blocks half the channel.
    let above = Vec::from_iter(run.field("x").into_iter().zip(run.field("u")).filter(|it| (it.0 - 850.0).abs() < 1.0));
    let mean = above.iter().map(|it| it.1).sum::<f64>() / 5.0;
    assert!(above.len() == 5 && (17.0..23.0).contains(&mean), "{mean}");
}

#[test]
fn mistakes_are_named() {
    let refused = |set: &str, words: &[&str]| assert_mentions(&Job::text(CASE).set(set).error(2), words);
    refused("mesh.refine=[{ from = [0, 0], to = [9, 9], factor = 3 }]", &["mesh.refine.factor", "power of two"]);
    refused("mesh.refine=[{ from = [0, 0], too = [9, 9] }]", &["too", "`to`"]);
    refused("mesh.refine=[{ from = [0, 1000], to = [900, 2000] }]", &["mesh.refine", "outside"]);
    refused("mesh.obstacle=[{ from = [900, 0], to = [910, 500] }]", &["mesh.obstacle", "no cell"]);
    refused(
        "mesh={ size = [1e4, 1e4, 1e4], spacing = 100, refine = { from = [0, 0, 0], to = [1e4, 1e4, 1e4], factor = 256 } }",
        &["memory"],
    );
}
