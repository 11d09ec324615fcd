//! Turns the tables of a document, whose keys are known, into the checked types.

mod atmosphere;
mod boundary;
mod date;
mod frame;
mod mesh;
mod mesh_file;
mod moisture;
mod output;
mod ranges;
mod reader;
mod regions;
mod site;
mod statistics;
mod time;
mod wind;

use gea_input::document::Node;
use gea_input::values::plain_spelling;
use gea_input::{Choice, Parameters, Result};
use gea_mesh::{BoxMesh, MeshSource};
use gea_physics::settings::Settings;

use self::reader::refuse_repeated_names;
pub(crate) use self::reader::{InputFile, Reader};
use crate::keys::KnownKeys;
use crate::types::{Case, Step};

impl Reader<'_> {
    pub fn case(&mut self, document: &Node, name: String) -> Result<Case> {
        let mesh = self.mesh(document)?;
        let box_mesh = match &mesh {
            MeshSource::Box(box_mesh) => Some(box_mesh),
            MeshSource::File(_) => None,
        };
        let gas = self.gas(&document.table("gas"))?;
        let time = self.time(&document.table("time"))?;
        self.note_extent(box_mesh, time.end);
        let atmosphere = self.atmosphere(document, gas, box_mesh)?;
        let has_eddies = document.table("boundary").entries().any(|(_, side)| side.get("turbulence").is_some());
        let mut settings = Settings {
            gas,
            water: self.water(&document.table("gas"))?,
            moisture: document.optional("moisture", |table| self.model(table.clone()))?,
            initial: self.initial(&document.table("initial"), has_eddies)?,
            boundaries: self.boundaries(&document.table("boundary"), box_mesh, &atmosphere)?,
            atmosphere,
            turbulence: self.model(document.table("turbulence"))?,
            forcings: self.choices(&document.table("forcing"))?,
            fields: self.choices(&document.table("fields"))?,
            tracers: self.tracers(&document.table("tracers"))?,
            numerics: time::numerics(&document.table("numerics"), &document.table("time"))?,
            is_step_adaptive: matches!(time.step, Step::Adaptive { .. }),
        };
        if let Some(node) = document.table("numerics").get("frame_velocity") {
            settings.numerics.frame_velocity = frame::frame_velocity(node, box_mesh, &settings.boundaries)?;
        }
        let output = self.output(&document.table("output"), time.end, box_mesh)?;
        let case = Case { name, mesh, coordinate_system: self.coordinate_system.clone(), settings, time, output };
        statistics::check_tracers(&case)?;
        self.warn_of_wind_into_walls(&case);
        let unused = self.scope.unused().map(|node| node.origin.message("no expression uses this variable"));
        self.warnings.extend(unused);
        Ok(case)
    }

    /// Notes the places and times that the case's expressions will meet.
    fn note_extent(&mut self, mesh: Option<&BoxMesh>, end: f64) {
        self.extent[4] = [0.0, end];
        let Some(mesh) = mesh else { return };
        for axis in (0..3).filter(|&axis| axis != 1 || mesh.dimensions == 3) {
            self.extent[axis] = [mesh.origin[axis], mesh.origin[axis] + mesh.size.value[axis]];
        }
        self.extent[3] = [0.0, mesh.size.value[2]];
        self.flat_ground = mesh.terrain.is_none().then_some(mesh.origin[2]);
    }

    /// The entry of a registry that a table's `model` names.
    fn model(&mut self, mut table: Node) -> Result<Choice> {
        let name = table.setting("model")?.name()?;
        table.remove("model");
        Ok(Choice { name, parameters: Parameters::new(table, &mut self.scope, false) })
    }

    /// The entries of a registry that the tables under `table` name.
    fn choices(&mut self, table: &Node) -> Result<Vec<Choice>> {
        refuse_repeated_names(table, plain_spelling)?;
        let may_use_time = table.origin.key() == "forcing";
        let choice = |(name, node): (&str, &Node)| Choice {
            name: node.origin.given(plain_spelling(name)),
            parameters: Parameters::new(node.clone(), &mut self.scope, may_use_time),
        };
        Ok(table.entries().map(choice).collect())
    }
}
