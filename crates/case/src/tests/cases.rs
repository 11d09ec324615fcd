//! Good cases, as shipped and as people save them.

use gea_input::{syntax, text};
use gea_physics::settings::{Atmosphere, BoundaryKind, Perturbation, Scheme};
use proptest::prelude::*;

use super::*;
use crate::Step;

#[test]
fn a_case_can_be_shared_between_threads() {
    fn is_shareable(_: impl Send + Sync) {}
    is_shareable(load(SMALLEST, &[]).unwrap().case);
}

#[test]
fn the_density_current_is_read_as_written() {
    let case = load(&shipped_text("density_current"), &[]).unwrap().case;
    let mesh = box_of(&case);
    assert_eq!((mesh.dimensions, mesh.size.value, mesh.cells.value), (2, [25600.0, 1.0, 6400.0], [256, 1, 64]));
    assert_eq!(mesh.cells.origin.key(), "mesh.spacing");
    assert_eq!(
        (case.settings.gas.gas_constant, case.settings.gas.cp, case.settings.gas.gravity),
        (287.0, 1002.5, 9.81)
    );
    assert!(matches!(case.settings.atmosphere, Atmosphere::Analytic { surface_pressure: 1e5, .. }));
    let Some(Perturbation::Temperature(bubble)) = case.settings.initial.perturbation else { panic!("not on T") };
    assert_eq!([0.0, 2000.0, 4001.0].map(|x| (bubble.eval([x, 0.0, 3000.0]) * 1e9).round()), [-15e9, -7.5e9, 0.0]);
    assert!(matches!(case.time.step, Step::Fixed(step) if step.value == 0.1));
    assert!(
        matches!(case.settings.numerics.scheme, Scheme::Piso(piso) if piso.momentum_predictor && piso.correctors == 1)
    );
    assert_eq!(case.settings.turbulence.parameters.number("dynamic_viscosity"), Ok(Some(75.0)));
}

#[test]
fn boundaries_have_a_short_and_a_long_form() {
    let sides = "[boundary]\nWest = 'INFLOW'\neast = 'outflow'\ntop = 'no_slip'\n\
                 bottom = { type = 'rough', roughness = 0.1, heat_flux = 'x/100' }";
    let sides = load(&format!("{SMALLEST}{sides}"), &[]).unwrap().case.settings.boundaries;
    let kinds: Vec<_> = sides.iter().map(|side| (side.name.value.as_str(), side.kind)).collect();
    use BoundaryKind::*;
    assert_eq!(kinds, [("west", Inflow), ("east", Outflow), ("top", NoSlip), ("bottom", Rough { roughness: 0.1 })]);
    assert_eq!(sides[3].heat_flux.as_ref().unwrap().eval([50.0, 0.0, 0.0]), 0.5);
}

#[test]
fn tracers_keep_their_order_in_the_resolved_case() {
    let loaded = load(&format!("{SMALLEST}[tracers]\nzinc = 1\nash = 2"), &["tracers.dust=3"]).unwrap();
    let again = load(&loaded.resolved, &[]).unwrap().case;
    assert_eq!(again.settings.tracers.iter().map(|tracer| &tracer.name).collect::<Vec<_>>(), ["zinc", "ash", "dust"]);
}

#[test]
fn every_encoding_and_line_ending_gives_the_same_text() {
    let clean = "# température\n[time]\nend = 1\n";
    let utf_16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{clean}");
    let variants = [
        marked.clone().into_bytes(),
        utf_16(&marked, u16::to_le_bytes),
        utf_16(&marked, u16::to_be_bytes),
        utf_16(clean, u16::to_le_bytes),
        utf_16(clean, u16::to_be_bytes),
        clean.chars().map(|c| c as u8).collect(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        format!("{clean}\u{1a}").into_bytes(),
    ];
    for bytes in variants {
        assert_eq!(text::decode(&bytes).as_deref(), Ok(clean), "{bytes:?}");
    }
    assert_eq!(text::decode(b"# caf\xe9\nfile = 'caf\xc3\xa9'").unwrap(), "# café\nfile = 'café'");
    assert_mentions(&text::decode(b"\x89HDF\0\0\0").unwrap_err(), &["not plain text"]);
    assert_mentions(&text::decode(b"\xff\xfea\0b").unwrap_err(), &["UTF-16"]);
}

#[test]
fn other_spellings_give_the_clean_case() {
    let clean = "[mesh]\nsize = [1000.0, 500.0]\nspacing = 100.0\norigin = [-5.0, 0.5]\n\
                 [time]\nscheme = 'piso'\nend = 10.0\n[numerics]\nmomentum_predictor = false\n";
    let expected = load(clean, &[]).unwrap().resolved;
    let spellings = [
        ("100.0\n", "1.0D+02\n"),
        ("[1000.0, 500.0]", "[1d3,5.D2]"),
        ("10.0\n", "10.  # s\n"),
        ("0.5]", ".5]"),
        ("-5.0", "−5.0"),
        ("false", "False"),
        ("false", ".FALSE."),
        (" = ", "\t=\t"),
        (" = ", "\u{a0}=\u{a0}"),
        ("\n", "\n \n\n"),
        ("[mesh]", "My first case\n[mesh]"),
    ];
    for (old, new) in spellings {
        let loaded = load(&clean.replace(old, new), &[]).unwrap_or_else(|error| panic!("{new}: {error}"));
        assert_eq!(loaded.resolved, expected, "{new}");
    }
    let shouted = ["time.scheme=PISO", "turbulence.model=K_Equation", "numerics.advection=Upwind5"];
    let case = load(SMALLEST, &shouted).unwrap().case;
    assert!(matches!(case.settings.numerics.scheme, Scheme::Piso(_)));
    assert_eq!(case.settings.turbulence.name.value, "k-equation");
    assert_eq!(case.settings.numerics.advection.unwrap().value, "upwind5");
}

#[test]
fn mending_leaves_strings_comments_and_keys_alone() {
    let untouched = r#"1d2 = "a \" 1d2 True" # it's 1d2
        True = ['1d2 \', """ 1d2 " 1d2 """", '', 1_000, 0x1d2, 1e2]"#;
    assert_eq!(syntax::mend(&format!("{untouched}\nb = 1d2")), format!("{untouched}\nb = 100.0"));
    assert_eq!(syntax::mend("a =\u{a0}'run 1,\u{a0}2'"), "a = 'run 1,\u{a0}2'");
}

#[test]
fn likely_slips_get_one_warning() {
    let slips = [
        ("atmosphere.surface_pressure=1013", "hPa"),
        ("atmosphere.theta=27", "Celsius"),
        ("atmosphere.theta=20 + z/100", "Celsius"),
        ("atmosphere.wind=[0, 5]", "vertical"),
        ("atmosphere.wind=[z/100, 0]", "west side, a wall"),
        ("atmosphere.brunt_vaisala=1", "1/s"),
        ("initial.theta_perturbation=y/1000", "2D"),
        ("gas.gas_constant=0.287", "J/(kg K)"),
        ("variables.idle=1", "no expression uses"),
        ("time.cfl=5", "unstable"),
        ("output.interval=1e-4", "100000 snapshots"),
        ("output.profiles.start=20", "ends at 10 s"),
    ];
    for (slip, cause) in slips {
        let warnings = load(SMALLEST, &[slip]).unwrap().warnings;
        assert_eq!(warnings.len(), 1, "{slip}: {warnings:?}");
        assert_mentions(&warnings[0], &[slip, cause]);
    }
    let in_kilometres = load(SMALLEST, &["mesh.size=[25.6, 6.4]", "mesh.spacing=0.1"]).unwrap();
    assert_mentions(&in_kilometres.warnings.concat(), &["mesh.size", "metres"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_case_is_refused_or_can_be_repeated(
        case in prop::sample::select(shipped_texts()),
        at in any::<prop::sample::Index>(),
        removed in 0..4_usize,
        inserted in "[-+=.,'\"#\\[\\]{}()\n 0-9a-eé\u{a0}]{0,3}",
    ) {
        let mut characters: Vec<char> = case.chars().collect();
        let at = at.index(characters.len() - removed);
        characters.splice(at..at + removed, inserted.chars());
        match load(&String::from_iter(characters), &[]) {
            Ok(loaded) => prop_assert_eq!(load(&loaded.resolved, &[]).unwrap().resolved, loaded.resolved),
            refused => assert_refused(refused, &["case.toml"]),
        }
    }
}
