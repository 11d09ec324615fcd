//! Turns the tables of a document, whose keys are known, into the checked types.

mod atmosphere;
mod boundary;
mod mesh;
mod output;
mod reader;
mod time;

use gea_input::document::Node;
use gea_input::values::plain_spelling;
use gea_input::{Choice, Parameters, Result};
use gea_mesh::MeshSource;
use gea_physics::settings::Settings;

pub(crate) use self::reader::Reader;
use self::reader::refuse_repeated_names;
use crate::keys::KnownKeys;
use crate::types::{Case, Step};

impl Reader<'_> {
    pub fn case(&mut self, document: &Node, name: String) -> Result<Case> {
        let mesh = self.mesh(&document.table("mesh"))?;
        let box_mesh = match &mesh {
            MeshSource::Box(box_mesh) => Some(box_mesh),
            MeshSource::Gmsh(_) => None,
        };
        let gas = self.gas(&document.table("gas"))?;
        let time = self.time(&document.table("time"))?;
        let settings = Settings {
            gas,
            atmosphere: self.atmosphere(&document.table("atmosphere"), gas, box_mesh)?,
            initial: self.initial(&document.table("initial"))?,
            boundaries: self.boundaries(&document.table("boundary"), box_mesh)?,
            turbulence: turbulence(document.table("turbulence"))?,
            forcings: choices(&document.table("forcing"))?,
            fields: choices(&document.table("fields"))?,
            tracers: self.tracers(&document.table("tracers"))?,
            numerics: time::numerics(&document.table("numerics"), &document.table("time"))?,
            is_step_adaptive: matches!(time.step, Step::Adaptive { .. }),
        };
        let output = self.output(&document.table("output"), time.end, box_mesh)?;
        let case = Case { name, mesh, settings, time, output };
        self.warn_of_wind_into_walls(&case);
        let unused = self.scope.unused().map(|node| node.origin.message("no expression uses this variable"));
        self.warnings.extend(unused);
        Ok(case)
    }
}

fn turbulence(mut table: Node) -> Result<Choice> {
    let name = table.setting("model")?.name()?;
    table.remove("model");
    Ok(Choice { name, parameters: Parameters::new(table) })
}

/// The entries of a registry that the tables under `table` name.
fn choices(table: &Node) -> Result<Vec<Choice>> {
    refuse_repeated_names(table, plain_spelling)?;
    let choice = |(name, node): (&str, &Node)| Choice {
        name: node.origin.given(plain_spelling(name)),
        parameters: Parameters::new(node.clone()),
    };
    Ok(table.entries().map(choice).collect())
}
