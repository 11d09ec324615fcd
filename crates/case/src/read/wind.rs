//! The background's wind, in `[atmosphere]`.

use gea_input::document::Node;
use gea_input::expression::Scope;
use gea_input::{Expression, PerAxis, Result};

use super::reader::{Reader, vector};
use crate::keys::KnownKeys;

impl Reader<'_> {
    pub(super) fn wind(&mut self, document: &Node) -> Result<Option<PerAxis<Expression>>> {
        let table = document.table("atmosphere");
        if let Some(law) = table.get("log_wind") {
            return self.logarithmic_wind(law, &document.table("boundary").table("bottom")).map(Some);
        }
        let Some(node) = table.get("wind") else { return Ok(None) };
        let allowed: &[&str] = if self.dimensions.is_some() { &["z", "height"] } else { &["z"] };
        let wind = vector(node, self.dimensions, |entry| self.expression_in(entry, allowed))?;
        if wind.value.last().is_some_and(|vertical| vertical.constant() != Some(0.0)) {
            self.warn(node, "the last entry is the vertical wind, and it is not 0");
        }
        Ok(Some(wind))
    }

    /// U ln(h/z₀) / ln(H/z₀) at the height h above the ground.
    fn logarithmic_wind(&mut self, table: &Node, bottom: &Node) -> Result<PerAxis<Expression>> {
        let Some(dimensions) = self.dimensions else {
            return Err(table.error("needs a box; on an unstructured mesh, write the profile in z as atmosphere.wind"));
        };
        let speed = table.setting("speed")?.positive()?;
        let roughness = match (table.get("roughness"), bottom.get("roughness").and_then(|it| it.positive().ok())) {
            (None, Some(roughness)) => roughness,
            _ => table.setting("roughness")?.positive()?,
        };
        let above = |node: &Node, least: f64| node.number_where(&format!("a height above {least} m"), |it| it > least);
        let height = above(&table.setting("height")?, roughness)?;
        let depth = table.optional("depth", |node| above(node, height))?.unwrap_or(f64::MAX);
        let node = table.setting("direction")?;
        let direction = node.number_where("degrees from north, 0 to 360", |it| (0.0..=360.0).contains(&it))?;
        // Rounded, so that a wind along an axis has nothing across it.
        let [east, north] = [f64::sin, f64::cos].map(|part| -(part(direction.to_radians()) * 1e14).round() / 1e14);
        if dimensions == 2 && north != 0.0 {
            return Err(node.error("a 2D mesh runs from west to east, so the direction must be 270 or 90"));
        }
        let shares = if dimensions == 2 { vec![east, 0.0] } else { vec![east, north, 0.0] };
        let component = |share: &f64| {
            let scale = share * speed / (height / roughness).ln();
            let formula = format!("{scale:e} * log(max(min(height, {depth:e}) / {roughness:e}, 1))");
            let node = Node::from_value(if scale == 0.0 { 0.0.into() } else { formula.into() }, table.origin.clone());
            let expression = Scope::default().compile(&node)?;
            Ok(self.flat_ground.map_or(expression.clone(), |ground| expression.over_flat_ground(ground)))
        };
        Ok(table.origin.given(shares.iter().map(component).collect::<Result<_>>()?))
    }
}
