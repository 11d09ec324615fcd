//! What fields and columns are called in a picture.

use gea_io::Field;

/// What a field is, and its symbol.
pub fn title(field: &Field) -> String {
    format!("{}, {}", capitalised(&field.description), symbol(&field.name))
}

pub fn capitalised(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// The usual symbol for a field, or its own name.
pub fn symbol(field: &str) -> &str {
    match field {
        "theta" => "θ",
        "theta_perturbation" => "θ′",
        "theta_e" => "θₑ",
        "theta_l" => "θ_l",
        "rho" => "ρ",
        other => other,
    }
}

/// Units as a file has them, such as `m2 s-2`, with their exponents raised. A pure number has none.
pub fn units(plain: &str) -> String {
    let raise = |factor: &str| {
        let base = factor.trim_end_matches(|sign: char| sign.is_ascii_digit() || sign == '-');
        match factor[base.len()..].parse() {
            Ok(exponent) if !base.is_empty() => format!("{base}{}", super::axis::superscript(exponent)),
            _ => factor.into(),
        }
    };
    plain.split_whitespace().filter(|&factor| factor != "1").map(raise).collect::<Vec<_>>().join(" ")
}

/// `name` with nothing in it that a file's name cannot hold.
pub fn file_stem(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric() && !"_-. ".contains(letter), "_")
}

/// The time of a state, or the window of a mean.
pub fn when(time: f64, since: Option<f64>) -> String {
    match since {
        Some(since) => format!("from {} to {} s", super::axis::rounded(since, 7), super::axis::rounded(time, 7)),
        None => format!("at {} s", super::axis::rounded(time, 7)),
    }
}
