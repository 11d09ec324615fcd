//! docs/case.md and the schema agree with the list of keys.

use std::sync::LazyLock;

use gea_physics::defaults::{TERRAIN_ADVECTION, UNSTRUCTURED_ADVECTION};
use serde_json::Value;

use super::*;
use crate::keys::{KEYS, Kind, Preset, SCHEMES};
use crate::{schema, with_defaults};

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

/// Makes 300 equal to 300.0.
fn comparable(value: toml::Value) -> toml::Value {
    value.as_integer().map_or(value, |whole| (whole as f64).into())
}

#[test]
fn the_manual_has_the_defaults_of_each_scheme() {
    let section = MANUAL.split("### Defaults by scheme").nth(1).unwrap().split("###").next().unwrap();
    let rows = section.lines().filter_map(|line| line.strip_prefix("| ")?.strip_suffix(" |"));
    let mut rows = rows.map(|row| Vec::from_iter(row.split(" | ").map(|cell| cell.trim_matches('`'))));
    assert_eq!(rows.next().unwrap()[1..], *SCHEMES);
    for key in KEYS.iter().filter(|key| matches!(key.default, Some(Preset::ByScheme(_)))) {
        let row = rows.next().unwrap();
        assert_eq!(row[0], key.path);
        for (scheme, cell) in SCHEMES.iter().zip(&row[1..]) {
            assert_eq!(cell.parse().ok(), key.default_under(scheme), "{} with {scheme}", key.path);
        }
    }
    assert_eq!(rows.next(), None);
    let by_mesh = format!("with `{TERRAIN_ADVECTION}`, and on an unstructured mesh with `{UNSTRUCTURED_ADVECTION}`");
    assert_mentions(section, &[&by_mesh]);
}

#[test]
fn a_new_case_lists_only_defaults_that_it_could_set() {
    for text in shipped_texts() {
        let written = with_defaults(&text).unwrap();
        let lines = written.strip_prefix(&text).unwrap().lines().filter_map(|line| line.strip_prefix("#   "));
        let overrides = Vec::from_iter(lines.map(|line| line.split("  #").next().unwrap().replace(' ', "")));
        let loaded = Case::from_text(&written, Path::new(""), &overrides).unwrap();
        assert!(overrides.len() > 5 && loaded.warnings.is_empty(), "{written}{:?}", loaded.warnings);
    }
    let straka = with_defaults(&shipped_text("straka")).unwrap();
    assert_mentions(&straka, &["gas.gravity = 9.81", "time.cfl = 1.2", "turbulence.prandtl = 1.0"]);
    for key in ["gas.cp", "turbulence.ck", "numerics.correctors", "initial.seed", "output.profiles"] {
        assert!(!straka.contains(key), "{key}");
    }
}

#[test]
fn tables_of_fields_are_left_to_the_registry() {
    let fields = load(SMALLEST, &["fields.Black_Carbon={ lifetime = 60 }"]).unwrap().case.settings.fields;
    let [field] = &fields[..] else { panic!("not one field") };
    assert_eq!((field.name.value.as_str(), field.parameters.number("lifetime")), ("black-carbon", Ok(Some(60.0))));
    assert_refused(load(SMALLEST, &["fields.ozone=1"]), &["a table, [fields.ozone]"]);
    assert_refused(load(SMALLEST, &["fields=1"]), &["a table, [fields]"]);
    assert_refused(load(SMALLEST, &["field.ozone={}"]), &["did you mean `fields`"]);
}

#[test]
fn the_manual_has_every_key_with_its_default_and_choices() {
    let rows = documented();
    assert_eq!(Vec::from_iter(rows.iter().map(|row| &*row.0)), Vec::from_iter(KEYS.iter().map(|key| key.path)));
    for (key, (_, default, meaning)) in KEYS.iter().zip(rows) {
        let literal = default.strip_prefix('`').and_then(|default| default.strip_suffix('`'));
        assert_eq!(
            literal.map(|text| comparable(text.parse().unwrap())),
            key.default_value().map(comparable),
            "{}",
            key.path
        );
        assert_eq!(default.contains("by scheme"), matches!(key.default, Some(Preset::ByScheme(_))), "{}", key.path);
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
        assert!(entry["description"].as_str().unwrap().starts_with(key.meaning), "{}", key.path);
        assert_eq!(entry["default"], serde_json::json!(key.default_value()), "{}", key.path);
    }
    assert_mentions(&schema["properties"]["time"]["properties"]["cfl"].to_string(), &["1.2 with rk3", "0.5 with piso"]);
    assert_eq!(["fields", "ozone"].into_iter().fold(&schema, schema_of), true);
    assert_eq!(["time", "shceme"].into_iter().fold(&schema, schema_of), false);
    assert_eq!(["turbulence", "cw"].into_iter().fold(&schema, schema_of), true);
}

#[test]
fn no_listed_key_is_ignored() {
    let is_read_here =
        |path: &&str| !["forcing", "turbulence", "moisture.auto"].iter().any(|open| path.starts_with(open));
    for path in KEYS.iter().map(|key| key.path).filter(is_read_here) {
        let path = path.replace('*', "top");
        let mut overrides = vec!["output.lines.top={ from = [0, 0], to = [1, 1] }".into(), format!("{path}=[[]]")];
        if path == "initial.seed" {
            overrides.push("initial.theta_noise=1".into());
        }
        // These are read once the keys that they go with are there.
        match path.rsplit_once('.') {
            Some(("mesh.centre", _)) => continue,
            Some(("atmosphere.log_wind", _)) => {
                overrides.insert(0, "atmosphere.log_wind={ speed = 5, roughness = 1 }".into())
            }
            _ => {}
        }
        assert_refused(Case::from_text(SMALLEST, Path::new(""), &overrides), &[&format!("{path}: ")]);
    }
}
