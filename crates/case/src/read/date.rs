//! The date of time zero.

use gea_input::Result;
use gea_input::document::{Content, Node};
use toml::Value;
use toml::value::{Datetime, Offset};

/// A date of TOML's, with or without quotes and a time, as UDUNITS spells it.
pub(super) fn date(node: &Node) -> Result<String> {
    let given: Option<Datetime> = match &node.content {
        Content::Value(Value::Datetime(given)) => Some(*given),
        _ => node.as_str().and_then(|text| text.trim().parse().ok()),
    };
    match given {
        Some(Datetime { date: Some(date), time, offset: None | Some(Offset::Z | Offset::Custom { minutes: 0 }) }) => {
            let time = time.map(|time| time.to_string()).unwrap_or("00:00".into());
            Ok(format!("{date} {time}{}", if time.matches(':').count() == 1 { ":00" } else { "" }))
        }
        _ => Err(node.expected("a date in UTC, such as \"1983-10-03\" or \"1983-10-03 12:00:00\"")),
    }
}
