//! docs/case.md and the schema agree with the list of keys.

use std::sync::LazyLock;

use serde_json::Value;

use super::*;
use crate::keys::{KEYS, Kind};
use crate::schema;

static MANUAL: LazyLock<String> = LazyLock::new(|| repository_text("docs/case.md"));

/// The rows of the manual's tables of keys, as path, default and meaning.
fn documented() -> Vec<(String, &'static str, &'static str)> {
    let (mut table, mut rows) = (None, Vec::new());
    for line in MANUAL.lines() {
        if line.starts_with("##") {
            table = line.split_once("`[").and_then(|(_, rest)| rest.strip_suffix("]`"));
        } else if let (Some(table), ["", key, _unit, default, meaning, ""]) = (table, &*Vec::from_iter(line.split('|')))
            && let Some(key) = key.trim().strip_prefix('`').and_then(|key| key.strip_suffix('`'))
        {
            rows.push((format!("{table}.{key}").replace("NAME", "*"), default.trim(), *meaning));
        }
    }
    rows
}

#[test]
fn the_manual_has_every_key_with_its_default_and_choices() {
    let rows = documented();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &*row.0)), Vec::from_iter(KEYS.iter().map(|key| key.path)));
    for (key, (_, default, meaning)) in KEYS.iter().zip(rows) {
        let literal = default.strip_prefix('`').and_then(|default| default.strip_suffix('`'));
        assert_eq!(literal, key.default, "{}", key.path);
        assert_eq!(key.default.is_some(), key.default_value().is_some(), "{}", key.path);
        if let Kind::Word(choices) | Kind::Registered(choices) = key.kind {
            assert_mentions(meaning, choices);
        }
    }
}

#[test]
fn the_example_of_the_manual_loads() {
    let example = MANUAL.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    assert!(load(example, &[]).unwrap().warnings.is_empty());
}

/// The schema of the key `name` of the table that `schema` describes.
fn schema_of<'a>(schema: &'a Value, name: &str) -> &'a Value {
    let table = schema["anyOf"].get(1).unwrap_or(schema);
    table["properties"].get(name).unwrap_or(&table["additionalProperties"])
}

#[test]
fn the_schema_has_every_key_with_its_default_and_no_other() {
    let schema: Value = serde_json::from_str(&schema()).unwrap();
    for key in KEYS {
        let entry = key.path.split('.').fold(&schema, schema_of);
        assert_eq!(entry["description"], key.meaning);
        assert_eq!(entry["default"], serde_json::json!(key.default_value()), "{}", key.path);
    }
    assert_eq!(["time", "shceme"].into_iter().fold(&schema, schema_of), false);
    assert_eq!(["turbulence", "cw"].into_iter().fold(&schema, schema_of), true);
}

#[test]
fn no_listed_key_is_ignored() {
    let is_read_here = |path: &&str| !path.starts_with("forcing") && !path.starts_with("turbulence");
    for path in KEYS.iter().map(|key| key.path).filter(is_read_here) {
        let path = path.replace('*', "top");
        let mut overrides = vec!["output.lines.top={ from = [0, 0], to = [1, 1] }".into(), format!("{path}=[[]]")];
        if path == "initial.seed" {
            overrides.push("initial.theta_noise=1".into());
        }
        assert_refused(Case::from_text(SMALLEST, Path::new(""), &overrides), &[&format!("{path}: ")]);
    }
}
