//! Looks things up in the well-known text of a coordinate system, as `.prj` files hold it.

/// The arguments of each `KEYWORD[...]`, up to its first inner bracket, without their quotes.
pub fn elements<'a>(wkt: &'a str, keyword: &'a str) -> impl Iterator<Item = Vec<&'a str>> {
    wkt.match_indices(keyword).filter_map(move |(start, _)| {
        let rest = wkt[start + keyword.len()..].trim_start().strip_prefix('[')?;
        let (name, rest) = rest.trim_start().strip_prefix('"')?.split_once('"')?;
        let others = rest.split(['[', ']']).next()?.split(',').skip(1);
        Some([name].into_iter().chain(others.map(|other| other.trim().trim_matches('"'))).collect())
    })
}

/// The first argument of the first such element.
pub fn name<'a>(wkt: &'a str, keyword: &'a str) -> Option<&'a str> {
    elements(wkt, keyword).next().map(|arguments| arguments[0])
}

pub fn number(arguments: &[&str], index: usize) -> Option<f64> {
    arguments.get(index)?.parse().ok().filter(|value: &f64| value.is_finite())
}

/// Lower-case letters and digits alone, since programs differ in their blanks and capitals.
pub fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase()).collect()
}

/// The horizontal system, and the vertical one if there is any.
pub fn split(wkt: &str) -> (&str, &str) {
    let vertical = ["VERT_CS[", "VERTCS[", "VERTCRS["].iter().find_map(|keyword| wkt.find(keyword));
    let (horizontal, vertical) = wkt.split_at(vertical.unwrap_or(wkt.len()));
    let start = ["PROJCS[", "PROJCRS[", "GEOGCS[", "GEOGCRS["].iter().find_map(|keyword| horizontal.find(keyword));
    (horizontal[start.unwrap_or(0)..].trim().trim_end_matches(','), vertical)
}

/// The metres in the last unit that is named.
pub fn last_unit(wkt: &str) -> Option<f64> {
    number(&elements(wkt, "UNIT").last()?, 1).filter(|&unit| unit > 0.0)
}

/// The EPSG code of the whole system, which is its last element.
pub fn code(wkt: &str) -> Option<u16> {
    let start = wkt.rfind("AUTHORITY[").or_else(|| wkt.rfind("ID["))?;
    let depth = wkt[..start].matches('[').count().checked_sub(wkt[..start].matches(']').count())?;
    let arguments = elements(&wkt[start..], "AUTHORITY").chain(elements(&wkt[start..], "ID")).next()?;
    arguments.get(1).filter(|_| depth == 1 && arguments[0] == "EPSG")?.parse().ok()
}

/// The semi-major axis (m) and the inverse flattening, which is zero for a sphere.
pub fn ellipsoid(wkt: &str) -> Option<[f64; 2]> {
    let arguments = elements(wkt, "SPHEROID").chain(elements(wkt, "ELLIPSOID")).next()?;
    Some([number(&arguments, 1)?, number(&arguments, 2)?])
}
