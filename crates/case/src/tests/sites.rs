//! Elevation files, roughness maps, radiosondes and the logarithmic wind.

use gea_geo::{CoordinateSystem, Points, write_geotiff};
use gea_input::Point;
use gea_mesh::Lattice;
use gea_physics::background::Background;
use gea_physics::settings::{Atmosphere, BoundaryKind, Gas};

use super::*;
use crate::Radiosonde;

const SITE: &str = "[mesh]\nelevation_file = \"hill.tif\"\ntop = 3000\ncells = [20, 10, 8]\n[time]\nend = 1\n";
const GAS: Gas = Gas { gas_constant: 287.0, cp: 1004.5, gravity: 9.81 };
const WYOMING: &str = "\
<H2>00000 ABC Somewhere Observations at 12Z 01 May 2020</H2>
<PRE>
-----------------------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT   THTA   THTE   THTV
    hPa     m      C      C      %    g/kg    deg   knot     K      K      K
-----------------------------------------------------------------------------
 1000.0    100
  950.0    540   20.0   10.0     53   8.17    270     18  297.5  321.7  299.0
  900.0   1002   16.0    8.0     59   7.53                298.0  320.4  299.4
  850.0   1485   14.0                         180     36  300.8         300.8
  600.0   4338   -3.0  -20.0     26   1.31    180     36  312.6  317.2  312.9
</PRE><H3>Station information and sounding indices</H3><PRE>
              1000 hPa to 500 hPa thickness: 5565.00
";
const SHARPPY: &str = "\
%TITLE%
 ABC   200501/1200

   LEVEL       HGHT       TEMP       DWPT       WDIR       WSPD
-------------------------------------------------------------------
%RAW%
 1000.00,   100.00,  -9999.00,  -9999.00,  -9999.00,  -9999.00
 950.00,    540.00,     20.00,     10.00,    270.00,     18.00
 900.00,   1002.00,     16.00,      8.00,  -9999.00,  -9999.00
 850.00,   1485.00,     14.00,       nan,    180.00,     36.00
 600.00,   4338.00,     -3.00,    -20.00,    180.00,     36.00
%END%
 700, 3, 4
";
const CSV: &str = "\
time,longitude,latitude,pressure_hPa,geopotential height_m,temperature_C,dew point temperature_C,ice point temperature_C,wind direction_degree,wind speed_m/s
2020-05-01 11:00:00,-97.4,35.2,950.0,540,20.0,10.0,10.0,270,9.26
2020-05-01 11:01:00,-97.4,35.2,900.0,1002,16.0,8.0,8.0,,
2020-05-01 11:02:00,-97.4,35.2,850.0,1485,14.0,,,180,18.52
2020-05-01 11:02:01,-97.4,35.2,850.0,1485,14.0,,,180,18.52
2020-05-01 11:09:00,-97.4,35.2,600.0,4338,-3.0,-20.0,-18.0,180,18.52
";

fn slope([x, y]: [f64; 2]) -> f64 {
    1200.0 + 0.25 * (x - 5e5) + 0.125 * (y - 4e6)
}

/// Loads [`SITE`] in a folder with a hill of 2 by 1 km, a map of roughness and a radiosonde.
fn load_site(overrides: &[&str]) -> Result<Loaded> {
    let (folder, utm) = (tempfile::tempdir().unwrap(), CoordinateSystem::from_code(32613));
    let points = Points { first: [5e5 + 10.0, 4e6 + 10.0], spacing: [20.0; 2], counts: [100, 50] };
    let forest = |[x, _]: [f64; 2]| if x < 5e5 + 1060.0 { 1.0 } else { 1.0 / 32.0 };
    for (name, value) in [("hill.tif", slope as fn(_) -> _), ("z0.tif", forest)] {
        let bytes = write_geotiff(points, utm.as_ref(), &[("", "m", &Vec::from_iter(points.all().map(value)))]);
        std::fs::write(folder.path().join(name), bytes.unwrap()).unwrap();
    }
    std::fs::write(folder.path().join("ascent.html"), WYOMING).unwrap();
    load_in(folder.path(), SITE, overrides)
}

#[test]
fn the_box_covers_the_file_or_the_part_that_is_asked_for() {
    let boxes: [(&[&str], _, _); 5] = [
        (&[], [0.0, 0.0, 2000.0, 1000.0], [20, 10, 8]),
        (&["mesh.size=[800, 400]"], [600.0, 300.0, 1400.0, 700.0], [20, 10, 8]),
        (&["mesh.origin=[501000, 4000500]"], [1000.0, 500.0, 2000.0, 1000.0], [20, 10, 8]),
        (&["mesh.spacing=300"], [100.0, 50.0, 1900.0, 950.0], [6, 3, 6]),
        (
            &["mesh.top=unset", "mesh.origin=[500200, 4000200, 0]", "mesh.size=[400, 400, 3000]"],
            [200.0, 200.0, 600.0, 600.0],
            [20, 10, 8],
        ),
    ];
    for (overrides, corners, cells) in boxes {
        let Loaded { case, warnings, .. } = load_site(overrides).unwrap();
        let lattice = Lattice::new(box_of(&case)).unwrap();
        let [low, high] = lattice.bounds();
        assert_eq!([low[0] - 5e5, low[1] - 4e6, high[0] - 5e5, high[1] - 4e6], corners);
        assert_eq!((high[2], lattice.cells, warnings), (3000.0, cells, vec![]));
        let [x, y, z] = lattice.node(3, 2, 0);
        assert!((z - slope([x, y])).abs() < 0.1 && case.coordinate_system.unwrap().code() == Some(32613));
    }
    let section = Lattice::new(box_of(&load_site(&["mesh.cells=[20, 8]"]).unwrap().case)).unwrap();
    assert!((section.node(4, 0, 0)[2] - slope([500400.0, 4000500.0])).abs() < 1e-3);
    // Zone 13's meridian is x = 500 km, and its y = 4000 km is at 36.144718° N.
    let centred = load_site(&["mesh.size=[200, 200]", "mesh.centre={latitude=36.149226, longitude=-104.99}"]).unwrap();
    let [x, y, _] = box_of(&centred.case).origin;
    assert!((x - 500_799.6).abs() < 1.0 && (y - 4_000_400.0).abs() < 1.0, "{x}, {y}");
}

#[test]
fn a_box_that_does_not_fit_its_site_is_refused() {
    let faults: [(&str, &[&str]); 8] = [
        ("mesh.top=unset", &["mesh.top", "above the sea", "reaches 1821 m"]),
        ("mesh.top=1500", &["mesh.top", "reaches 1821 m"]),
        ("mesh.size=[800, 400, 500]", &["mesh.top", "conflicts"]),
        ("mesh.origin=[0, 0]", &["x = 500000 to 502000", "UTM zone 13N"]),
        ("mesh.centre={latitude=36.149, longitude=104.99}", &["longitudes -105.0000 to", "negative"]),
        ("mesh.taper=600", &["at most 500 m"]),
        ("mesh.max_slope=0.5", &["in degrees"]),
        ("mesh.elevation_file=ascent.html", &["ascent.html", "ncols"]),
    ];
    for (change, parts) in faults {
        assert_refused(load_site(&[change]), parts);
    }
    assert_refused(load(SMALLEST, &["mesh.top=900"]), &["no effect without mesh.elevation_file"]);
}

#[test]
fn roughness_is_the_geometric_mean_under_each_column() {
    let bottom = "boundary.bottom={ type = 'rough', roughness_file = 'z0.tif' }";
    let loaded = load_site(&[bottom, "boundary.sides=open", "boundary.west=inflow"]).unwrap();
    let boundaries = &loaded.case.settings.boundaries;
    let lengths =
        [950.0, 1050.0, 1150.0].map(|x| boundaries[0].roughness_map.as_ref().unwrap().at([5e5 + x, 4e6, 0.0]));
    assert!(lengths.into_iter().zip([1.0, 0.25, 1.0 / 32.0]).all(|(found, z0)| (found.unwrap() - z0).abs() < 1e-12));
    let open = boundaries.iter().filter(|side| side.kind == BoundaryKind::Open).map(|side| &side.name.value);
    assert_eq!(Vec::from_iter(open), ["east", "south", "north"]);
    assert_eq!(Vec::from_iter(loaded.inputs.iter().map(|input| &input.0)), ["elevation.tif", "roughness.tif"]);
    assert_refused(load_site(&[&bottom.replace("z0", "hill")]), &["land cover"]);
    assert_refused(load_site(&[&bottom.replace("bottom", "top")]), &["only the bottom"]);
}

#[test]
fn every_format_of_a_radiosonde_gives_the_same_ascent() {
    let plain: String = WYOMING.lines().skip(2).take(9).map(|line| format!("{line}\n\n")).collect();
    let texts =
        [WYOMING, &plain, SHARPPY, CSV, &CSV.replace(',', ";"), &CSV.replace(',', "\t"), &SHARPPY.replace(',', " ")];
    for text in texts {
        let ascent = Radiosonde::parse(text, GAS).unwrap();
        assert_eq!((ascent.station(), ascent.pressure, ascent.levels.len()), (540.0, 95000.0, 4), "{text}");
        let [first, second, third, _] = ascent.levels[..] else { unreachable!() };
        let share = (1002.0 - 540.0) / (1485.0 - 540.0);
        let errors = [first.u - 9.26, first.v, second.u - 9.26 * (1.0 - share), second.v - 18.52 * share, third.u];
        assert!(errors.iter().all(|error| error.abs() < 1e-9), "{text}");
        assert!((first.theta - 297.5).abs() < 0.05 && (first.vapour - 8.17e-3).abs() < 4e-5 && third.vapour > 6e-3);
    }
}

#[test]
fn a_doubtful_radiosonde_is_refused() {
    let faults = [
        (WYOMING.repeat(2), "line 17: a second sounding"),
        (
            WYOMING.replace("   14.0                         180", " 14.0 180"),
            "line 10: it has 7 values for 11 columns",
        ),
        (SHARPPY.replace("16.00", "289.15"), "line 9: 289.15 cannot be a temperature"),
        (SHARPPY.replace("16.00", "16.O"), "`16.O` is not a number"),
        (CSV.replace("speed_m/s", "speed"), "knots or in m/s"),
        (CSV.replace("height_m", "height_ft"), "unit `ft` of the height"),
        (CSV.replace(',', ";").replace('.', ","), "decimal point"),
        (CSV.lines().take(2).collect::<Vec<_>>().join("\n"), "fewer than two levels"),
    ];
    for (text, cause) in faults {
        assert_mentions(&Radiosonde::parse(&text, GAS).unwrap_err(), &[cause]);
    }
    assert_refused(load_site(&["atmosphere.sounding=ascent.html", "mesh.top=5000"]), &["4338 m", "lower mesh.top"]);
}

#[test]
fn the_station_keeps_its_pressure_above_the_sea_and_is_the_ground_of_a_plain_box() {
    let flat = ["mesh={ size = [1000, 3000], spacing = 100 }"];
    for (overrides, station) in [(&[][..], 540.0), (&flat, 0.0)] {
        let case = load_site(&[overrides, &["atmosphere.sounding=ascent.html", "moisture.model=kessler"]].concat());
        let case = case.unwrap().case;
        let background = Background::new(&case.settings, [0.0, 3000.0], &box_of(&case).size.origin).unwrap();
        for (above, pressure, tolerance) in [(0.0, 95000.0, 10.0), (945.0, 85000.0, 60.0)] {
            assert!((background.at(station + above).pressure - pressure).abs() < tolerance, "{station}, {above}");
        }
    }
}

#[test]
fn a_logarithmic_wind_has_its_speed_at_its_height_above_the_ground() {
    let law = "atmosphere.log_wind={ speed = 8, height = 20, direction = 210, depth = 200 }";
    let case = load_site(&[law, "boundary.bottom={ type = 'rough', roughness = 0.2 }"]).unwrap().case;
    let Atmosphere::Analytic { wind: Some(wind), .. } = case.settings.atmosphere else { panic!("no wind") };
    for (height, speed) in [(0.1, 0.0), (2.0, 4.0), (20.0, 8.0), (900.0, 12.0)] {
        let found = wind.value.iter().map(|part| part.at(Point { position: [0.0, 0.0, 1500.0], height, time: 0.0 }));
        assert!(found.zip([0.5, 0.75f64.sqrt(), 0.0]).all(|(found, share)| (found - share * speed).abs() < 1e-9));
    }
    assert_refused(load_site(&[law]), &["log_wind.roughness", "missing"]);
    assert_refused(load(SMALLEST, &[law, "atmosphere.log_wind.roughness=0.1"]), &["270 or 90"]);
}
