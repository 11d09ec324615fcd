//! What the files of fields hold: CF snapshots, slices and means; and the maps that are drawn from them.

mod common;

use std::fs;
use std::path::{Path, PathBuf};

use common::{Job, SMALL_CASE, assert_mentions, largest_difference, repository};
use gea_geo::{CoordinateSystem, Map, Points, Raster, Reading, write_geotiff};

/// The ground is a plane, z = 0.2 x + 0.1 y, and the tracer is linear too.
const SLOPE: &str = r#"
[mesh]
size = [800, 600, 1000]
cells = [8, 6, 10]
stretch = 3
terrain = "0.2 * x + 0.1 * y"
[tracers]
dye = "x + 2 * y + 3 * z"
[time]
end = 0
"#;

fn read(file: &Path, name: &str) -> Vec<f64> {
    hdf5_metno::File::open(file).unwrap().dataset(name).unwrap().read_raw().unwrap()
}

fn files(job: &Job, folder: &str) -> Vec<PathBuf> {
    let mut files = Vec::from_iter(job.result(folder).read_dir().unwrap().map(|entry| entry.unwrap().path()));
    files.sort();
    files
}

fn times(job: &Job, folder: &str) -> Vec<f64> {
    files(job, folder).iter().map(|file| read(file, "time")[0]).collect()
}

#[test]
fn a_small_snapshot_holds_the_chosen_fields_rounded() {
    let job = Job::text(SLOPE);
    let rounded = Vec::from_iter(job.run().field("dye").iter().map(|&value| f64::from(value as f32)));
    let small = job.sets(&["output.fields=['dye', 'wind_speed']", "output.precision=single", "output.compression=4"]);
    for (format, ranks) in [("hdf5", 1), ("cf", 1), ("cf", 3)] {
        let job = small.set(format!("output.format={format}")).output(&format!("{format}{ranks}"));
        let run = job.ranks(ranks).env("GEA_IO_WRITERS", 2).run();
        let file = hdf5_metno::File::open(&run.snapshots()[0]).unwrap();
        let dye = file.dataset("dye").unwrap();
        assert_eq!(run.field("dye"), rounded);
        assert!(dye.storage_size() < 3 * 480 && !file.link_exists("u") && file.link_exists("wind_speed"));
        assert_eq!(dye.is_resizable(), format == "cf");
    }
}

#[test]
fn slices_of_a_linear_field_are_exact() {
    let slices = "output.slices={ a.x = 330, b.y = 0, c.z = 150, d.height = 120 }";
    let job = Job::text(SLOPE).set(slices).ranks(3).env("GEA_IO_WRITERS", 2);
    job.run();
    let slice = |name: &str, array: &str| read(&files(&job, &format!("slices/{name}"))[0], array);
    let (x, y) = (slice("c", "x"), slice("c", "y"));
    let upright = |name: &str, dye: &dyn Fn(usize, f64) -> f64| {
        let expected = Vec::from_iter(slice(name, "z").iter().enumerate().map(|(point, &z)| dye(point, z)));
        assert!(largest_difference(&slice(name, "dye"), &expected) < 1e-9, "{name}");
    };
    upright("a", &|point, z| 330.0 + 2.0 * y[point % 6] + 3.0 * z);
    upright("b", &|point, z| x[point % 8] + 3.0 * z);
    let (level, following) = (slice("c", "dye"), slice("d", "dye"));
    for point in 0..48 {
        let (x, y) = (x[point % 8], y[point / 8]);
        let ground = 0.2 * x + 0.1 * y;
        assert!((following[point] - (x + 2.0 * y + 3.0 * (ground + 120.0))).abs() < 1e-9);
        assert_eq!(level[point].is_nan(), ground > 150.0);
        assert!(ground > 120.0 || (level[point] - (x + 2.0 * y + 450.0)).abs() < 1e-9);
    }
}

#[test]
fn a_mesh_from_a_file_is_sliced_on_a_regular_grid() {
    let mesh = format!("mesh={{ file = {:?} }}", repository("tests/data/gmsh/tetrahedra.msh"));
    let job = Job::text(SLOPE).set(mesh);
    let y = job.run().field("y")[0];
    let job = job.set(format!("output.slices.a.y={y}")).output("sliced").ranks(2);
    job.run();
    let [x, z, dye] = ["x", "z", "dye"].map(|name| read(&files(&job, "slices/a")[0], name));
    let expected = Vec::from_iter(z.iter().flat_map(|z| x.iter().map(move |x| x + 2.0 * y + 3.0 * z)));
    assert!(x.len() > 1 && z.len() > 1 && largest_difference(&dye, &expected) < 1e-6);
}

#[test]
fn the_means_of_a_steady_acceleration_are_exact() {
    let case = "[mesh]\nsize = [400, 400]\nspacing = 100\nperiodic = ['x']\n[time]\nend = 100\nmax_step = 0.7\n\
                [forcing.pressure_gradient]\nacceleration = [0.1]\n\
                [output.means]\nstart = 10\nwindow = 40\nfields = ['u']\nvariances = true";
    let job = Job::text(case);
    job.run();
    let windows = [[10.0, 50.0], [50.0, 90.0], [90.0, 100.0]];
    assert_eq!(times(&job, "means"), windows.map(|window| window[1]));
    for (file, [start, end]) in files(&job, "means").iter().zip(windows) {
        assert_eq!(read(file, "time_bounds"), [start, end]);
        assert!(largest_difference(&read(file, "u"), &[0.05 * (start + end); 16]) < 1e-6);
        // The trapezoidal rule adds (aΔt)²/6.
        let variance = (0.1 * (end - start)).powi(2) / 12.0;
        assert!(largest_difference(&read(file, "u_variance"), &[variance; 16]) < 0.07 * 0.07 / 6.0);
    }
}

#[test]
fn slices_and_means_go_through_a_restart_unchanged() {
    let outputs = "output={ format = 'cf', interval = 20, checkpoint_interval = 20, means = { start = 5, window = 30 }, \
                   slices.low = { height = 300, interval = 8 } }";
    let job = Job::text(SMALL_CASE).set("time.end=40").set(outputs);
    let results = |run: common::Run| Vec::from_iter(run.files().into_iter().filter(|file| file.0.ends_with(".nc")));
    let unbroken = results(job.run());
    assert_eq!(times(&job, "slices/low"), [0.0, 8.0, 16.0, 24.0, 32.0, 40.0]);
    assert_eq!((times(&job, "snapshots"), times(&job, "means")), (vec![0.0, 20.0, 40.0], vec![35.0, 40.0]));
    fs::remove_file(files(&job, "checkpoints").pop().unwrap()).unwrap();
    let (aside, again): (Vec<_>, _) = results(job.restart().run()).into_iter().partition(|it| it.0.starts_with("set-"));
    assert!(again == unbroken);
    assert_eq!(aside.len(), 3 + 1 + 2);
    job.set("output={}").args(&["--overwrite"]).run();
    assert!(["slices", "means", "mesh.h5"].iter().all(|name| !job.result(name).exists()));
}

#[test]
fn check_refuses_what_a_run_would() {
    let mistakes: [(&[&str], &str); 8] = [
        (&["output.fields=['u', 'teta']"], "did you mean `theta`"),
        (&["output.slices.a.x=9000"], "choose x from 0 to 6400"),
        (&["output.slices.a.y=0"], "2D"),
        (&["output.slices.a={ z = 9, height = 9 }"], "output.slices.a"),
        (&["output.format=cf", "tracers.ground=1"], "`ground` is taken"),
        (&["mesh.terrain=500 - x / 20", "output.probes.a=[100, 300]"], "under the ground"),
        (&["boundary.bottom={ type = 'rough', roughness = 'x / 10' }"], "roughness"),
        (&["boundary.bottom.heat_flux='sqrt(3000 - x)'"], "heat_flux"),
    ];
    for (settings, cause) in mistakes {
        let job = Job::text(SMALL_CASE).sets(settings);
        let message = job.error(2);
        assert_mentions(&message, &[cause]);
        assert!(!job.result("").exists());
        assert_eq!(job.then(&["check", "case.toml"]).sets(settings).error(2), message);
    }
}

#[test]
fn an_elevation_file_becomes_a_map_of_the_wind_in_the_same_place() {
    let points = Points { first: [500_050.0, 4_800_050.0], spacing: [100.0; 2], counts: [20, 16] };
    let heights = Vec::from_iter(points.all().map(|[x, y]| 1500.0 + 0.1 * (x - 5e5) + 0.05 * (y - 48e5)));
    let system = CoordinateSystem::from_code(32612).unwrap();
    let wind = "initial.velocity=['(y - 48e5) / 100', 0, 0]";
    let job = Job::text(&fs::read_to_string(repository("cases/sites/hill.toml")).unwrap())
        .file("hill.tif", write_geotiff(points, Some(&system), &[("height", "m", &heights)]).unwrap())
        .sets(&["mesh.cells=[20, 16, 24]", "atmosphere={}", wind, "time.end=0", "output.format=cf"]);
    job.run();
    let plot = job.then(&["plot", "out"]);
    assert_mentions(&plot.args(&["--height", "1"]).error(2), &["--height 1", "cell centres lie from"]);
    assert_mentions(&plot.args(&["--section", "0,0,1,1"]).error(2), &["outside the mesh"]);
    let named = plot.args(&["--height", "50"]).run().stdout;
    assert!(named.trim_end().ends_with("wind_50m.png"));
    assert_mentions(&named, &["wind_section.png", "slice_low_wind.png"]);
    let mut map = Map::new(Raster::open(&job.result("plots/wind_50m.tif")).unwrap()).unwrap();
    assert_eq!((map.system(), map.extent()), (Some(&system), [[5e5, 48e5], [502e3, 4_801_600.0]]));
    let speed = map.sample(points, Reading::Lengths).unwrap().surface.values;
    assert!(largest_difference(&speed, &Vec::from_iter(points.all().map(|[_, y]| (y - 48e5) / 100.0))) < 1e-4);
}
