//! From a TOML file to checked types.
