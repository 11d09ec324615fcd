//! `--set`.

use gea_physics::settings::{BoundaryKind, Perturbation, Scheme};

use super::*;
use crate::Step;

fn density_current(overrides: &[&str]) -> Loaded {
    let loaded = load(&shipped_text("density_current"), overrides).unwrap();
    assert_eq!(load(&loaded.resolved, &[]).unwrap().resolved, loaded.resolved);
    loaded
}

#[test]
fn the_last_override_of_a_key_wins() {
    let case = density_current(&["time.end=1", "time.end = 3D2", "time.scheme=rk3", "mesh.periodic=[x]"]).case;
    assert_eq!((case.time.end, box_of(&case).periodic), (300.0, [true, false]));
    assert!(matches!(case.settings.numerics.scheme, Scheme::Rk3(rk3) if rk3.implicit_weight == 0.55));
}

#[test]
fn an_override_displaces_the_key_that_it_excludes() {
    let overrides =
        ["mesh.cells=[8,4]", "time.cfl=1", "turbulence.kinematic_viscosity=5", "initial.theta_perturbation=min(r, 1)"];
    let Loaded { case, warnings, .. } = density_current(&overrides);
    assert_eq!(box_of(&case).cells.value, [8, 1, 4]);
    assert!(matches!(case.time.step, Step::Adaptive { cfl: Some(1.0), max_step: None }));
    assert_eq!(case.settings.turbulence.parameters.number("dynamic_viscosity"), Ok(None));
    assert!(matches!(case.settings.initial.perturbation, Some(Perturbation::Theta(_))));
    assert!(warnings.is_empty());
    assert_refused(load(SMALLEST, &["time.step=1", "time.cfl=1"]), &["conflicts", "--set time.step=1"]);
}

#[test]
fn a_changed_choice_drops_the_keys_of_the_old_one() {
    let loaded = density_current(&["turbulence.model=smagorinsky"]);
    assert!(loaded.resolved.contains("prandtl") && !loaded.resolved.contains("viscosity"));
    assert_mentions(&loaded.warnings.concat(), &["turbulence.dynamic_viscosity", "left out"]);
    assert_eq!(density_current(&["turbulence.model=none"]).case.settings.turbulence.parameters.finish("none"), Ok(()));
    assert!(density_current(&["turbulence=unset"]).warnings.is_empty());

    let piso = format!("{SMALLEST}scheme = 'piso'\n[numerics]\ncorrectors = 2");
    assert_eq!(load(&piso, &["time.scheme=rk3"]).unwrap().warnings.len(), 1);
    assert_eq!(load(&piso, &["time.scheme=unset"]).unwrap().warnings.len(), 1);
    assert_refused(load(&piso, &["time.scheme=rk3", "numerics.correctors=3"]), &["no effect"]);

    let smooth = load(&shipped_text("convective_boundary_layer"), &["boundary.bottom.type=no-slip"]).unwrap().case;
    assert!(
        smooth.settings.boundaries[0].kind == BoundaryKind::NoSlip && smooth.settings.boundaries[0].heat_flux.is_some()
    );
}

#[test]
fn restating_a_default_choice_does_not_hide_a_mistake_in_the_file() {
    let text = format!("{SMALLEST}[numerics]\ncorrectors = 2");
    assert_refused(load(&text, &["time.scheme=rk3"]), &["no effect"]);
}

#[test]
fn a_boundary_in_short_form_can_be_given_more_keys() {
    let text = format!("{SMALLEST}[boundary]\nbottom = 'no-slip'");
    let bottom = &load(&text, &["boundary.bottom.heat_flux=0.1"]).unwrap().case.settings.boundaries[0];
    assert_eq!((bottom.kind, bottom.heat_flux.as_ref().unwrap().constant()), (BoundaryKind::NoSlip, Some(0.1)));
}

#[test]
fn keys_can_be_removed() {
    let case = density_current(&["time.step=unset", "output.lines.z1200=unset", "time.cfl=unset"]).case;
    assert!(matches!(case.time.step, Step::Adaptive { cfl: None, .. }) && case.output.lines.is_empty());
    assert_eq!(load(SMALLEST, &["output.profiles=unset"]).unwrap().resolved, load(SMALLEST, &[]).unwrap().resolved);
    assert_refused(load(SMALLEST, &["time.stpe=unset"]), &["time.stpe", "no such key"]);
}

#[test]
fn a_2d_case_can_be_given_a_depth() {
    let case = density_current(&["mesh.size=[25600, 400, 6400]"]).case;
    assert_eq!(box_of(&case).cells.value, [256, 4, 64]);
    assert_eq!(case.output.lines[0].to.value, [25600.0, 200.0, 1200.0]);
}

#[test]
fn malformed_overrides_are_refused() {
    let mistakes = [
        ("time.end", "KEY=VALUE"),
        ("time.end=", "unset"),
        ("time..end=1", "TABLE.KEY"),
        ("time.ned=1", "did you mean `end`"),
        ("end=1", "[time]"),
        ("time=1", "a table"),
        ("time.end=soon", "\"soon\""),
        ("time.end.x=1", "not a table"),
        ("mesh.size=[1000,", "quote"),
    ];
    for (argument, cause) in mistakes {
        assert_refused(load(SMALLEST, &[argument]), &[&format!("--set {argument}"), cause]);
    }
}
