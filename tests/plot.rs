//! `gea-mpi plot`, judged by the pixels of its pictures.

mod common;

use std::collections::BTreeSet;
use std::fs;

use common::{Job, SMALL_CASE, assert_mentions, repository};

/// The ends of the diverging map, and the colour of the ground.
const COLDEST: [u8; 3] = [5, 48, 97];
const WARMEST: [u8; 3] = [103, 0, 31];
const GROUND: [u8; 3] = [150, 140, 128];

struct Picture {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

impl Picture {
    fn open(job: &Job, name: &str) -> Self {
        let bytes = fs::read(job.result(&format!("plots/{name}.png"))).unwrap();
        assert!(bytes.len() < 200_000, "{name} takes {} bytes", bytes.len());
        let mut decoder = png::Decoder::new(std::io::Cursor::new(bytes));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().unwrap();
        let mut samples = vec![0; reader.output_buffer_size().unwrap()];
        let width = reader.next_frame(&mut samples).unwrap().width as usize;
        Self { width, pixels: samples.as_chunks().0.to_vec() }
    }

    /// The column and row of each pixel of `colour` that is left of the colour bar.
    fn places(&self, colour: [u8; 3]) -> Vec<[usize; 2]> {
        // The map is a spline, whose ends are truncated to whole numbers.
        let matches = |pixel: [u8; 3]| (0..3).all(|band| pixel[band].abs_diff(colour[band]) <= 1);
        let matching = (0..self.pixels.len()).filter(|&index| matches(self.pixels[index]));
        matching.map(|index| [index % self.width, index / self.width]).filter(|at| at[0] < self.width - 130).collect()
    }

    /// The least and greatest column, then row, of `colour`.
    fn extent(&self, colour: [u8; 3]) -> [[usize; 2]; 2] {
        let places = self.places(colour);
        let along = |axis: usize| places.iter().map(move |at| at[axis]);
        [0, 1].map(|axis| [along(axis).min().unwrap(), along(axis).max().unwrap()])
    }
}

/// Runs the job, plots it, and returns what the plot printed.
fn plot(job: &Job) -> String {
    job.run();
    job.then(&["plot", "out"]).run().stdout
}

#[test]
fn every_output_gets_a_picture() {
    let outputs = "[output]\ninterval = 10\nprobes.mast = [100, 100]\nprofiles = {}\nstatistics.window = 5\n\
                   lines.level = { from = [0, 800], to = [6400, 800] }\n[tracers]\ndye = 'x / 6400'";
    let job = Job::text(&format!("{SMALL_CASE}{outputs}")).set("time.step=1");
    assert!(plot(&job).trim_end().ends_with("theta_perturbation_000000020.png"));
    let fields = ["u", "w", "p", "rho", "theta", "viscosity", "dye"].map(|field| format!("{field}_000000020"));
    let others =
        ["theta_perturbation_000000000", "theta_perturbation_000000010", "series", "probes", "line_level", "profiles"];
    let statistics = ["statistics_profiles", "time_height_theta", "time_height_w_variance", "time_height_theta_flux"];
    for name in fields.iter().map(String::as_str).chain(others).chain(statistics) {
        let picture = Picture::open(&job, name);
        let coloured = picture.pixels.iter().filter(|[red, _, blue]| red.abs_diff(*blue) > 30).count();
        assert!(coloured > 1000, "{name} is blank");
    }
    // Each frame begins with the control block of four bytes that holds its delay.
    let animation = fs::read(job.result("plots/theta_perturbation.gif")).unwrap();
    assert_eq!(
        animation.windows(9).filter(|bytes| bytes[..3] == [0x21, 0xf9, 4] && bytes[7..] == [0, 0x2c]).count(),
        3
    );
}

#[test]
fn a_square_is_square_and_in_its_place() {
    let squares = "if(x < 800, if(z < 800, -3, 0), if(x > 5600, if(z > 1600, 3, 0), 0))";
    let job = Job::text(SMALL_CASE).set("time.end=0").set(format!("initial.theta_perturbation='{squares}'"));
    plot(&job);
    let picture = Picture::open(&job, "theta_perturbation_000000000");
    let ([[left, right], [top, bottom]], warm) = (picture.extent(COLDEST), picture.extent(WARMEST));
    assert!((right - left).abs_diff(bottom - top) <= 2 && right - left > 100);
    assert!(warm[0][0] > right && warm[1][1] < top);
    assert!(picture.places(GROUND).is_empty());
}

#[test]
fn the_colour_bar_keeps_colours_that_the_field_lacks() {
    let warm = ["time.end=0", "mesh.spacing=40", "initial.theta_perturbation='1.1 + sin(x/300) * cos(z/200)'"];
    let job = Job::text(SMALL_CASE).sets(&warm);
    plot(&job);
    let pixels = Picture::open(&job, "theta_perturbation_000000000").pixels;
    let blues: BTreeSet<_> = pixels.into_iter().filter(|[red, _, blue]| blue > red).collect();
    assert!(blues.len() >= 48, "the cold half has {} of its 50 colours", blues.len());
}

#[test]
fn the_ground_has_the_area_of_the_hill() {
    let hill = ["time.end=0", "mesh.terrain='max(0, 1000 - abs(x - 3200))'", "initial.theta_perturbation=-1"];
    let job = Job::text(SMALL_CASE).sets(&hill);
    plot(&job);
    let picture = Picture::open(&job, "theta_perturbation_000000000");
    let [ground, air] = [GROUND, COLDEST].map(|colour| picture.places(colour).len() as f64);
    assert!((ground / (ground + air) / (1e6 / (6400.0 * 2400.0)) - 1.0).abs() < 0.03);
}

#[test]
fn cells_of_every_shape_leave_no_gap() {
    let case = "[atmosphere]\ntheta = 300\n[initial]\ntheta_perturbation = 1\n[time]\nend = 0\n[mesh]\n";
    let file = |name: &str| format!("file = {:?}", repository(&format!("tests/data/gmsh/{name}.msh")));
    for mesh in [file("plane_41"), file("tetrahedra"), file("solid_41"), "size = [900, 600, 300]\nspacing = 100".into()]
    {
        let job = Job::text(&format!("{case}{mesh}"));
        plot(&job);
        let picture = Picture::open(&job, "theta_perturbation_000000000");
        assert!(picture.places(GROUND).is_empty(), "{mesh}");
        assert!(picture.places(WARMEST).len() > picture.pixels.len() / 2, "{mesh}");
    }
}

#[test]
fn a_damaged_folder_is_drawn_or_named() {
    let job = Job::text(SMALL_CASE);
    let again = job.then(&["plot", "out"]);
    assert_mentions(&again.error(2), &["summary.json", "output folder"]);
    let run = job.run();
    job.file("out/series.csv", run.text("series.csv") + "99,21,NaN,inf,-inf,0,0,0,0,0,0,0,0,0\n100,2");
    fs::remove_file(&run.snapshots()[0]).unwrap();
    assert_mentions(&again.run().stdout, &["series.png"]);
    fs::write(&run.snapshots()[1], "no snapshot").unwrap();
    assert_mentions(&again.error(2), &[run.snapshots()[1].file_name().unwrap().to_str().unwrap()]);
}
