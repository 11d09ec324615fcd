//! The XDMF file that opens a run's snapshots in ParaView as one time series.

use gea_input::Result;

use super::snapshot::{Layout, MESH_FILE, Snapshot};

/// The snapshots of a run, oldest first.
#[derive(Default)]
pub struct TimeSeries {
    names: Vec<String>,
    grids: String,
}

impl TimeSeries {
    /// Adds `snapshot`, whose path within the output folder is `name`.
    pub fn push(&mut self, name: String, snapshot: &Snapshot) -> Result<()> {
        let array = |path: &str, kind: &str, shape: &[usize]| {
            let (file, bytes) = (if snapshot.borrows(path) { MESH_FILE } else { &name }, snapshot.precision_of(path));
            let (shape, path) = (spaced(shape), escape(path));
            format!(
                r#"<DataItem Dimensions="{shape}" NumberType="{kind}" Precision="{bytes}" Format="HDF">{file}:/{path}</DataItem>"#
            )
        };
        let floats = |path: &str, shape: &[usize]| array(path, "Float", shape);
        let cells = snapshot.shape();
        let nodes: Vec<usize> = cells.iter().map(|count| count + 1).collect();
        let structured = |kind: &str| format!(r#"<Topology TopologyType="{kind}" Dimensions="{}"/>"#, spaced(&nodes));
        let (topology, (kind, geometry)) = match snapshot.layout() {
            Layout::Axes => {
                let axes = ["mesh/x", "mesh/y", "mesh/z"].iter().zip(nodes.iter().rev());
                (structured("3DRectMesh"), ("VXVYVZ", axes.map(|(path, &count)| floats(path, &[count])).collect()))
            }
            Layout::Nodes => (
                structured(&format!("{}DSMesh", cells.len())),
                ("XYZ", floats("mesh/nodes", &[&nodes[..], &[3]].concat())),
            ),
            Layout::Elements => {
                let elements = array("mesh/elements", "Int", &snapshot.shape_of("mesh/elements")?);
                let count = cells[0];
                (
                    format!(r#"<Topology TopologyType="Mixed" NumberOfElements="{count}">{elements}</Topology>"#),
                    ("XYZ", floats("mesh/nodes", &snapshot.shape_of("mesh/nodes")?)),
                )
            }
        };
        let time = format!(r#"<Time Value="{:?}"/>"#, snapshot.time());
        let geometry = format!(r#"<Geometry GeometryType="{kind}">{geometry}</Geometry>"#);
        let attributes = snapshot.fields().iter().map(|field| {
            let (label, values) = (escape(&field.name), floats(&field.name, cells));
            format!(r#"<Attribute Name="{label}" AttributeType="Scalar" Center="Cell">{values}</Attribute>"#)
        });
        let lines: Vec<String> = [time, topology, geometry].into_iter().chain(attributes).collect();
        self.grids +=
            &format!("   <Grid Name=\"flow\" GridType=\"Uniform\">\n    {}\n   </Grid>\n", lines.join("\n    "));
        self.names.push(name);
        Ok(())
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn xml(&self) -> String {
        format!(
            r#"<?xml version="1.0" encoding="UTF-8"?>
<Xdmf Version="2.0">
 <Domain>
  <Grid Name="run" GridType="Collection" CollectionType="Temporal">
{}  </Grid>
 </Domain>
</Xdmf>
"#,
            self.grids
        )
    }
}

fn spaced(shape: &[usize]) -> String {
    shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
