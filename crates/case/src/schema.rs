//! The JSON Schema of a case file, for editors.

use gea_input::expression::COORDINATES;
use serde_json::{Map, Value, json};

use super::keys::{self, BOUNDARY_TYPES, Kind, Preset, SCHEMES};

/// The schema, as indented JSON.
pub fn schema() -> String {
    let mut schema = table(&[]);
    schema["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    schema["title"] = json!("gea-mpi case");
    schema["required"] = json!(["mesh", "time"]);
    schema["properties"]["time"]["required"] = json!(["end"]);
    schema["definitions"] = json!({ "points": points() });
    format!("{schema:#}\n")
}

/// A table of points.
fn points() -> Value {
    let list = json!({ "type": "array", "items": { "type": "number" }, "minItems": 1 });
    let properties = Map::from_iter(COORDINATES.iter().chain(&["value"]).map(|&name| (name.into(), list.clone())));
    json!({
        "type": "object", "properties": properties, "additionalProperties": false,
        "required": ["value"], "minProperties": 2, "maxProperties": 2,
    })
}

fn table(path: &[&str]) -> Value {
    let mut properties = Map::new();
    let mut others = json!(keys::is_open(path));
    for name in keys::names_in(path) {
        let schema = entry(&[path, &[name]].concat());
        if name == "*" {
            others = schema;
        } else {
            properties.insert(name.into(), schema);
        }
    }
    json!({ "type": "object", "properties": properties, "additionalProperties": others })
}

fn entry(path: &[&str]) -> Value {
    let Some(key) = keys::find(path) else {
        let has_short_form = path == ["boundary", "*"];
        return if has_short_form {
            json!({ "anyOf": [{ "enum": BOUNDARY_TYPES }, table(path)] })
        } else {
            table(path)
        };
    };
    let mut schema = value(key.kind);
    schema["description"] = json!(key.meaning);
    if let Some(default) = key.default_value() {
        schema["default"] = json!(default);
    }
    if let Some(Preset::ByScheme(_)) = key.default {
        let each = SCHEMES.iter().filter_map(|&scheme| Some(format!("{} with {scheme}", key.default_under(scheme)?)));
        schema["description"] =
            json!(format!("{}. On a flat box the default is {}", key.meaning, Vec::from_iter(each).join(", and ")));
    }
    schema
}

fn value(kind: Kind) -> Value {
    match kind {
        Kind::Number => json!({ "type": "number" }),
        Kind::Positive => json!({ "type": "number", "exclusiveMinimum": 0 }),
        Kind::NonNegative => json!({ "type": "number", "minimum": 0 }),
        Kind::Whole => json!({ "type": "integer", "minimum": 0 }),
        Kind::Flag => json!({ "type": "boolean" }),
        Kind::Path | Kind::Date => json!({ "type": "string" }),
        Kind::Fields => json!({ "type": "array", "items": { "type": "string" }, "minItems": 1 }),
        Kind::Expression => json!({ "anyOf": [{ "type": ["number", "string"] }, { "$ref": "#/definitions/points" }] }),
        Kind::Word(choices) => json!({ "enum": choices }),
        Kind::Registered(names) => json!({ "anyOf": [{ "enum": names }, { "type": "string" }] }),
        Kind::Vector(entry) => json!({ "type": "array", "items": value(*entry), "minItems": 2, "maxItems": 3 }),
        Kind::Lengths(entry) => json!({ "type": "array", "items": value(*entry), "minItems": 1, "maxItems": 3 }),
        Kind::Horizontal(entry) => json!({ "type": "array", "items": value(*entry), "minItems": 1, "maxItems": 2 }),
        Kind::Regions(has_factor) => {
            let corner = value(Kind::Vector(&Kind::Number));
            let mut properties = json!({ "from": corner, "to": corner });
            if has_factor {
                properties["factor"] = json!({ "enum": [2, 4, 8, 16, 32, 64, 128, 256], "default": 2 });
            }
            let region = json!({
                "type": "object", "properties": properties, "additionalProperties": false, "required": ["from", "to"],
            });
            json!({ "anyOf": [region, { "type": "array", "items": region }] })
        }
        Kind::OneOrList(entry) => json!({ "anyOf": [value(*entry), { "type": "array", "items": value(*entry) }] }),
    }
}
