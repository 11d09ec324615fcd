//! The common map projections, as well-known text, GeoTIFF, PROJ and the CF conventions each name them.

use crate::wkt;

pub struct Method {
    /// The first is OGC's.
    pub names: &'static [&'static str],
    /// The value of GeoTIFF's `ProjCoordTransGeoKey`.
    pub code: u16,
    proj: &'static str,
    cf: &'static str,
}

#[rustfmt::skip]
pub const METHODS: [Method; 5] = [
    Method { names: &["Transverse_Mercator", "Gauss_Kruger"], code: 1, proj: "tmerc", cf: "transverse_mercator" },
    Method { names: &["Lambert_Conformal_Conic_2SP", "Lambert_Conformal_Conic"], code: 8, proj: "lcc", cf: "lambert_conformal_conic" },
    Method { names: &["Lambert_Azimuthal_Equal_Area"], code: 10, proj: "laea", cf: "lambert_azimuthal_equal_area" },
    Method { names: &["Albers_Conic_Equal_Area", "Albers"], code: 11, proj: "aea", cf: "albers_conical_equal_area" },
    Method { names: &["Mercator_1SP", "Mercator"], code: 7, proj: "merc", cf: "mercator" },
];

pub struct Parameter {
    /// The first is OGC's.
    pub names: &'static [&'static str],
    /// The GeoTIFF keys that may hold it.
    pub keys: &'static [u16],
    proj: &'static str,
}

pub const PARAMETERS: [Parameter; 7] = [
    Parameter { names: &["standard_parallel_1"], keys: &[3078], proj: "lat_1" },
    Parameter { names: &["standard_parallel_2"], keys: &[3079], proj: "lat_2" },
    Parameter { names: &["latitude_of_origin", "latitude_of_center"], keys: &[3081, 3085, 3089], proj: "lat_0" },
    Parameter { names: &["central_meridian", "longitude_of_center"], keys: &[3080, 3084, 3088], proj: "lon_0" },
    Parameter { names: &["scale_factor"], keys: &[3092, 3093], proj: "k" },
    Parameter { names: &["false_easting"], keys: &[3082, 3086, 3090], proj: "x_0" },
    Parameter { names: &["false_northing"], keys: &[3083, 3087, 3091], proj: "y_0" },
];

/// A projection in the terms of the CF conventions.
pub struct GridMapping {
    pub name: &'static str,
    pub attributes: Vec<(&'static str, Vec<f64>)>,
}

/// The method of a projected system, and the values of [`PARAMETERS`], with lengths in metres.
fn read(text: &str) -> Option<(&'static Method, [Option<f64>; 7])> {
    let is_among = |names: &[&str], name: &str| names.iter().any(|known| wkt::plain(known) == wkt::plain(name));
    let name = wkt::name(text, "PROJECTION")?;
    let (method, unit) = (METHODS.iter().find(|method| is_among(method.names, name))?, wkt::last_unit(text)?);
    let value = |parameter: &Parameter| {
        let given = wkt::elements(text, "PARAMETER").find(|given| is_among(parameter.names, given[0]))?;
        Some(wkt::number(&given, 1)? * if parameter.names[0].starts_with("false") { unit } else { 1.0 })
    };
    Some((method, PARAMETERS.each_ref().map(value)))
}

/// PROJ's string for a system in well-known text. It has no shift of datum.
pub fn proj_string(text: &str) -> Option<String> {
    let earth = match wkt::ellipsoid(text)? {
        [radius, 0.0] => format!("+a={radius} +b={radius}"),
        [radius, inverse_flattening] => format!("+a={radius} +rf={inverse_flattening}"),
    };
    if text.starts_with("GEOG") {
        return Some(format!("+proj=longlat {earth}"));
    }
    let (method, values) = read(text)?;
    let given = PARAMETERS.iter().zip(values).filter_map(|(parameter, value)| match (method.proj, parameter.proj) {
        ("merc", "lat_1") => Some(format!(" +lat_ts={}", value?)),
        (_, name) => Some(format!(" +{name}={}", value?)),
    });
    Some(format!("+proj={}{} {earth} +to_meter={}", method.proj, String::from_iter(given), wkt::last_unit(text)?))
}

pub fn grid_mapping(text: &str) -> Option<GridMapping> {
    let (method, [first, second, latitude, longitude, scale, easting, northing]) = read(text)?;
    let ([radius, inverse_flattening], or_zero) = (wkt::ellipsoid(text)?, |it: Option<f64>| vec![it.unwrap_or(0.0)]);
    let (meridian, scale_name) = match method.proj {
        "tmerc" => ("longitude_of_central_meridian", Some("scale_factor_at_central_meridian")),
        "merc" => ("longitude_of_projection_origin", first.is_none().then_some("scale_factor_at_projection_origin")),
        "laea" => ("longitude_of_projection_origin", None),
        _ => ("longitude_of_central_meridian", None),
    };
    let mut attributes = vec![
        ("standard_parallel", first.into_iter().chain(second).collect()),
        ("latitude_of_projection_origin", or_zero(latitude)),
        (meridian, or_zero(longitude)),
        ("false_easting", or_zero(easting)),
        ("false_northing", or_zero(northing)),
        ("semi_major_axis", vec![radius]),
        ("inverse_flattening", vec![inverse_flattening]),
    ];
    attributes.extend(scale_name.map(|name| (name, vec![scale.unwrap_or(1.0)])));
    attributes.retain(|(_, values)| !values.is_empty());
    Some(GridMapping { name: method.cf, attributes })
}
