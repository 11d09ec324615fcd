//! Each mistake is named with its key, its line and a remedy.

use super::*;

#[test]
fn mistakes_in_the_file_are_named_with_their_line() {
    let mistakes: &[(&str, &[&str])] = &[
        ("shceme = 'piso'", &["time.shceme", "did you mean `scheme`"]),
        ("[ouptut]", &["did you mean `output`"]),
        ("interval = 5", &["belongs in the table [output]"]),
        ("scheme = 'pisso'", &["did you mean `piso`"]),
        ("scheme = piso", &["quotes"]),
        ("scheme = “piso”", &["straight quotes"]),
        ("step = 0,1", &["decimal point"]),
        ("step = 0.1 s", &["without its unit"]),
        ("end = 20", &["once"]),
        ("step = nan", &["time.step", "finite"]),
        ("step = inf", &["time.step", "finite"]),
        ("step = -1", &["time.step", "positive"]),
        ("step = 1e-300", &["time.step", "too short"]),
        ("step = [1]", &["time.step", "not [1]"]),
        ("step = 1\ncfl = 1", &["time.cfl", "conflicts with time.step", "line 6"]),
        ("step = 1\nmax_step = 1", &["time.max_step", "conflicts with time.step"]),
        ("[gas]\ncp = 1.004", &["gas.cp", "greater than gas_constant"]),
        ("[atmosphere]\ntheta = -5", &["atmosphere.theta", "kelvin"]),
        ("[atmosphere]\ntheta = '300 + x'", &["z only, not x"]),
        ("[atmosphere]\nwind = [1, 0, 0]", &["two entries"]),
        ("[atmosphere]\nwind = ['y', 0]", &["z and height only, not y"]),
        ("[atmosphere]\ntheta = '300 + z'\nbrunt_vaisala = 0.01", &["conflicts", "atmosphere.theta"]),
        ("[atmosphere]\nsounding = 'absent'", &["no file absent"]),
        ("[initial]\ntemperature_perturbation = 1\ntheta_perturbation = 1", &["conflicts"]),
        ("[initial]\nseed = 1", &["no effect"]),
        ("[initial]\npressure = 'hydrostatic'", &["no effect"]),
        ("[initial]\ntheta_noise = -1", &["not negative"]),
        ("[turbulence]\ndynamic_viscosity = 1\nkinematic_viscosity = 1", &["conflicts"]),
        ("[numerics]\ncorrectors = 2", &["no effect with \"rk3\"", "time.scheme"]),
        ("[numerics]\nimplicit_weight = 0.4", &["0.5 to 1"]),
        ("[numerics]\npressure_tolerance = 1", &["between 0 and 1"]),
        ("[boundary]\nbotom = 'no-slip'", &["did you mean `bottom`"]),
        ("[boundary]\nnorth = 'no-slip'", &["2D box"]),
        ("[boundary]\ntop = 'no-slip'\nTop = 'free-slip'", &["`top` again"]),
        ("[boundary]\nwest = 'inflow'", &["outflow"]),
        ("[boundary]\nbottom = 'rough'", &["roughness = 0.1"]),
        ("[boundary]\nbottom = { roughness = 0.1 }", &["no effect", "\"rough\""]),
        ("[boundary]\neast = { type = 'outflow', heat_flux = 1 }", &["no effect"]),
        ("[boundary]\nbottom = { heatflux = 1 }", &["did you mean `heat_flux`"]),
        ("[forcing]\ncoriolis = 1e-4", &["a table, [forcing.coriolis]"]),
        ("[tracers]\nrho = 1", &["taken in the results"]),
        ("[tracers]\nw_variance = 1", &["taken in the results"]),
        ("[tracers]\n'a<b' = 1", &["letters, digits"]),
        ("[output.probes]\n'../up' = [1, 1]", &["letters, digits"]),
        ("[output.lines]\na = { from = [0, 0] }", &["output.lines.a.to", "missing"]),
        ("[output.lines]\na = { from = [0, 0], to = [0, 0] }", &["ends where it starts"]),
        ("[output]\nseries_every = 1.5", &["whole number"]),
        ("[output.statistics]\nwindow = 1e-6", &["100000 records"]),
        ("[[output]]", &["expected a table"]),
    ];
    for (lines, parts) in mistakes {
        let text = format!("{SMALLEST}{lines}");
        let place = format!("case.toml, line {}: `{}`", text.lines().count(), text.lines().last().unwrap());
        assert_refused(load(&text, &[]), &[parts, &[place.as_str()][..]].concat());
    }
}

#[test]
fn mistakes_in_the_mesh_name_the_key_that_was_given() {
    let mistakes: &[(&str, &[&str])] = &[
        ("mesh.spacing=300", &["does not divide", "mesh.size", "333.3"]),
        ("mesh.spacing=5000", &["does not divide"]),
        ("mesh.spacing=1e-300", &["memory"]),
        ("mesh.spacing=[10, 10, 10]", &["two entries"]),
        ("mesh.cells=[9000000000000000000, 9000000000000000000]", &["memory"]),
        ("mesh.cells=[0, 5]", &["positive whole number"]),
        ("mesh.size=[1000]", &["two entries", "or three"]),
        ("mesh.size=[1000, -500]", &["positive", "not -500"]),
        ("mesh.periodic=[y]", &["only x"]),
        ("mesh.periodic=[z]", &["unknown value `z`"]),
        ("mesh.terrain=z/2", &["x and y only, not z"]),
        ("mesh.size=[1e300, 500]", &["at most 1e9"]),
        ("mesh.origin=[1e20, 0]", &["at most 1e9"]),
        ("mesh.stretch=0", &["ratio"]),
    ];
    for (setting, parts) in mistakes {
        assert_refused(load(SMALLEST, &[setting]), &[parts, &[&*format!("`--set {setting}`")][..]].concat());
    }
    assert_refused(load(SMALLEST, &["mesh.periodic=x", "boundary.east=no-slip"]), &["boundary.east", "mesh.periodic"]);
}

#[test]
fn missing_keys_are_named() {
    assert_refused(load("", &[]), &["mesh.size", "missing"]);
    assert_refused(load(SMALLEST, &["mesh.spacing=unset"]), &["mesh.spacing", "mesh.cells"]);
    assert_refused(load(SMALLEST, &["time.end=unset"]), &["time.end", "missing"]);
}

#[test]
fn parameters_refuse_the_keys_that_nobody_asked_for() {
    let text = format!("{SMALLEST}[turbulence]\nmodel = 'mine'\nwidth = 'Cube_Root'\nprandl = -1");
    let parameters = load(&text, &[]).unwrap().case.settings.turbulence.parameters;
    assert_eq!(parameters.word("width", &["max", "cube-root"]), Ok(Some("cube-root")));
    assert_eq!(parameters.clone().positive("prandtl"), Ok(None));
    assert_refused(parameters.finish("my model"), &["turbulence.prandl", "line 9", "my model", "mean `prandtl`"]);
    assert_refused(parameters.non_negative("prandl"), &["line 9", "not negative"]);
    assert_refused(parameters.flag("width"), &["true or false"]);
    assert_refused(parameters.numbers("width"), &["a list"]);
    assert_refused::<()>(Err(parameters.error("ck", "is needed")), &["turbulence.ck: is needed", "line 6"]);
    assert_eq!(parameters.finish("my model"), Ok(()));
}

#[test]
fn oversized_input_is_refused_by_its_limit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("huge.toml");
    std::fs::File::create(&path).unwrap().set_len(2 << 20).unwrap();
    assert_refused(Case::load(&path, &[]), &["huge.toml", "limit of 1 MiB"]);
    assert_refused(Case::load(folder.path(), &[]), &["cannot be read"]);

    let many: String = (0..1001).map(|n| format!("v{n} = 1\n")).collect();
    assert_refused(load(&format!("{SMALLEST}[variables]\n{many}"), &[]), &["at most 1000 keys"]);
    for deep in [format!("a = {}", "[".repeat(100_000)), format!("{}a = 1", "a.".repeat(100_000))] {
        assert_refused(load(&deep, &[]), &["not valid TOML"]);
    }
    assert_refused(load(SMALLEST, &[&format!("time.end={}x{}", "[".repeat(999), "]".repeat(999))]), &["--set"]);
}
