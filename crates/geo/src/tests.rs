use std::io::Cursor;

use tiff::encoder::{Compression, DeflateLevel, Predictor, TiffEncoder, colortype};
use tiff::tags::Tag;

use super::*;

const METRES: Reading = Reading::Heights { unit: 1.0, in_gaps: None };

fn system(code: u16) -> CoordinateSystem {
    CoordinateSystem::from_code(code).unwrap()
}

fn map(points: Points, system: Option<&CoordinateSystem>, height: impl Fn([f64; 2]) -> f64) -> Map {
    let bytes = write_geotiff(points, system, &[("height", "m", &Vec::from_iter(points.all().map(height)))]).unwrap();
    Map::new(Raster::from_bytes(&bytes, None).unwrap()).unwrap()
}

fn square(first: [f64; 2], spacing: f64, count: usize) -> Points {
    Points { first, spacing: [spacing; 2], counts: [count; 2] }
}

fn worst(Surface { points, values }: &Surface, exact: impl Fn([f64; 2]) -> f64) -> f64 {
    assert!(values.iter().all(|value| value.is_finite()));
    points.all().zip(values).map(|(point, value)| (value - exact(point)).abs()).fold(0.0, f64::max)
}

fn plane([x, y]: [f64; 2]) -> f64 {
    500.0 + 0.25 * x - 0.125 * y
}

#[test]
fn a_finer_mesh_interpolates_and_a_coarser_one_averages() {
    let mut smooth = map(square([0.0; 2], 10.0, 60), None, plane);
    assert!(worst(&smooth.sample(square([3.0, 7.0], 4.0, 50), METRES).unwrap().surface, plane) < 1e-9);
    let mut rough = map(square([0.0; 2], 10.0, 60), None, |[x, y]| plane([x, y]) + 30.0 * (x / 10.0 % 2.0 - 0.5));
    assert!(worst(&rough.sample(square([40.0; 2], 40.0, 12), METRES).unwrap().surface, plane) < 1e-9);
    let outside = rough.sample(square([40.0; 2], 40.0, 16), METRES).err().unwrap();
    assert!(outside.contains("x = -5 to 595") && outside.contains("(640, 40)"), "{outside}");
}

#[test]
fn a_large_raster_is_averaged_as_it_is_read() {
    let sampled = map(square([0.0; 2], 1.0, 2100), None, plane).sample(square([50.0; 2], 100.0, 21), METRES).unwrap();
    assert!(worst(&sampled.surface, plane) < 0.05);
}

#[test]
fn compressed_integers_are_read_with_their_scale_mark_and_tie_point() {
    for compression in [Compression::Lzw, Compression::Deflate(DeflateLevel::Fast), Compression::Packbits] {
        let mut bytes = Cursor::new(Vec::new());
        let encoder = TiffEncoder::new_big(&mut bytes).unwrap();
        let mut encoder = encoder.with_compression(compression).with_predictor(Predictor::Horizontal);
        let mut image = encoder.new_image::<colortype::GrayI16>(9, 7).unwrap();
        image.rows_per_strip(2).unwrap();
        let tags = image.encoder();
        tags.write_tag(Tag::ModelPixelScaleTag, &[8.0, 16.0, 0.0][..]).unwrap();
        tags.write_tag(Tag::ModelTiepointTag, &[1.0, 0.0, 0.0, 8.0, 96.0, 0.0][..]).unwrap();
        tags.write_tag(Tag::GeoKeyDirectoryTag, &[1u16, 1, 0, 1, 1025, 0, 1, 2][..]).unwrap();
        tags.write_tag(Tag::GdalNodata, "-1").unwrap();
        tags.write_tag(Tag::Unknown(42112), r#"<Item name="SCALE" sample="0" role="scale">0.5</Item>"#).unwrap();
        let stored = |at: i16| (2.0 * plane([f64::from(at % 9) * 8.0, f64::from(6 - at / 9) * 16.0])) as i16;
        image.write_data(&Vec::from_iter((0..63).map(|at| if at == 31 { -1 } else { stored(at) }))).unwrap();
        let mut map = Map::new(Raster::from_bytes(bytes.get_ref(), None).unwrap()).unwrap();
        assert_eq!(map.extent(), [[-4.0, -8.0], [68.0, 104.0]]);
        let sampled = map.sample(Points { first: [0.0; 2], spacing: [4.0, 6.0], counts: [17; 2] }, METRES).unwrap();
        assert!(worst(&sampled.surface, plane) < 1e-9 && sampled.gaps == 1.0 / 63.0);
        for length in [3, 20, 100, bytes.get_ref().len() - 40] {
            assert!(Raster::from_bytes(&bytes.get_ref()[..length], None).is_err(), "{length}");
        }
    }
}

/// EPSG codes, places, and their coordinates as PROJ 9 gives them.
const PROJECTED: [(u16, [f64; 2], [f64; 2]); 5] = [
    (32612, [-113.03, 43.4], [335613.434, 4807236.991]),
    (32759, [170.1, -43.6], [427360.148, 5172159.264]),
    (5070, [-113.03, 43.4], [-1365619.987, 2390060.820]),
    (2232, [-105.3, 39.2], [3056677.396, 1497798.463]),
    (3035, [8.0, 46.5], [4167335.101, 2600591.798]),
];

#[test]
fn places_are_projected_as_proj_does() {
    for (code, place, expected) in PROJECTED {
        let listed = system(code);
        let unlisted = CoordinateSystem::from_wkt(&listed.wkt().replace("EPSG", "OURS")).unwrap();
        for system in [&listed, &unlisted] {
            let found = Transform::new(&CoordinateSystem::wgs_84(), system).unwrap().apply(place);
            assert!((0..2).all(|axis| (found[axis] - expected[axis]).abs() < 0.01), "{system}: {found:?}");
        }
    }
}

#[test]
fn degrees_feet_and_mercator_are_laid_in_utm() {
    let (place, utm) = ([-105.3, 39.2], system(32613));
    let [x0, y0] = Transform::new(&system(4326), &utm).unwrap().apply(place);
    let exact = |[x, y]: [f64; 2]| plane([x - x0, y - y0]);
    for (code, spacing) in [(4326, 3e-4), (4269, 3e-4), (3857, 40.0), (2232, 100.0)] {
        let (own, to_utm) = (system(code), Transform::new(&system(code), &utm).unwrap());
        let first = Transform::new(&system(4326), &own).unwrap().apply(place);
        let mut map = map(square(first, spacing, 50), Some(&own), |point| exact(to_utm.apply(point)));
        assert_eq!((map.system(), map.warnings.len()), (Some(&utm), 0));
        let [[west, south], [east, north]] = map.extent();
        assert!(east - west > 1200.0 && north - south > 1400.0, "{own}");
        assert!(
            worst(&map.sample(square([west + 40.0, south + 40.0], 20.0, 55), METRES).unwrap().surface, exact) < 0.01
        );
    }
}

#[test]
fn a_projection_file_names_the_system_and_the_unit_of_heights() {
    let grid = b"ncols 2\nnrows 2\nxllcorner 500000\nyllcorner 5e6\ncellsize 30\n1 2\n3 4\n";
    let open = |projection: &str| Raster::from_bytes(grid, Some(projection)).and_then(Map::new);
    let esri = open(r#"PROJCS["WGS_1984_UTM_Zone_59S",GEOGCS["x"]],VERTCS["local",UNIT["Foot",0.3048]]"#).unwrap();
    assert_eq!((esri.system(), esri.vertical_unit()), (Some(&system(32759)), Some(0.3048)));
    assert_eq!(open(system(2232).wkt()).unwrap().vertical_unit(), None);
    assert!(open("Projection UTM\nZone 12").err().unwrap().contains("gdalsrsinfo"));
    let unlisted = CoordinateSystem::from_wkt(&system(32613).wkt().replace("EPSG", "OURS")).unwrap();
    assert_eq!(map(square([5e5, 4e6], 30.0, 3), Some(&unlisted), |_| 1.0).system(), Some(&unlisted));
}

#[test]
fn narrow_gaps_and_a_collar_of_zeros_are_filled_but_no_sea() {
    let (all, is_within) = (square([0.0; 2], 10.0, 60), |[x, y]: [f64; 2], r| (x - 300.0).hypot(y - 300.0) < r);
    let holed = |r| map(all, None, |at| if is_within(at, r) { f64::NAN } else { plane(at) });
    assert!(worst(&holed(40.0).sample(all, METRES).unwrap().surface, plane) < 0.3);
    assert!(holed(150.0).sample(all, METRES).unwrap().surface.gap().is_some_and(|at| is_within(at, 100.0)));
    let lake = holed(150.0).sample(all, Reading::Heights { unit: 1.0, in_gaps: Some(7.0) }).unwrap();
    assert_eq!(lake.surface.range()[0], 7.0);
    for (rise, is_collar) in [(0.0, true), (-420.0, false)] {
        let sampled =
            map(all, None, |at| if at[0] < 25.0 { 0.0 } else { plane(at) + rise }).sample(all, METRES).unwrap();
        assert_eq!((sampled.zeros_are_gaps, sampled.surface.range()[0] > 400.0), (is_collar, is_collar));
    }
}

#[test]
fn smoothing_keeps_the_volume_and_the_gentle_ground_and_a_taper_levels_the_sides() {
    for counts in [[61, 41], [61, 1]] {
        let points = Points { first: [-300.0, 0.0], spacing: [10.0, 20.0], counts };
        let height =
            |[x, y]: [f64; 2]| 0.1 * x + if x.abs() < 35.0 && (y - 400.0).abs() % 400.0 < 70.0 { 60.0 } else { 0.0 };
        let before = Surface { points, values: points.all().map(height).collect() };
        let mut after = before.clone();
        after.limit_slope(0.5);
        assert!(before.steepest() > 6.0 && (0.49..=0.5).contains(&after.steepest()));
        assert!((after.values.iter().sum::<f64>() - before.values.iter().sum::<f64>()).abs() < 1e-6);
        assert_eq!(after.values[..10], before.values[..10]);
        let (inner, smooth) = (counts[1] / 2 * 61 + 30, after.clone());
        after.taper(100.0);
        assert!((after.values[inner] - smooth.values[inner]).abs() < 1e-9);
        assert!(after.values.chunks(61).all(|row| row[0] == after.values[0] && row[60] == row[0]));
    }
}
