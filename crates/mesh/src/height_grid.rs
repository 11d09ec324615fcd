//! Terrain heights on a regular grid.

use std::sync::Arc;

/// Rounding in a coordinate, as a fraction of a cell.
const SLACK: f64 = 1e-6;

/// Heights at the centres of the cells of a regular grid.
#[derive(Clone, Debug)]
pub struct HeightGrid {
    axes: [Axis; 2],
    /// Row by row from the north; NaN where there is no data.
    heights: Arc<[f64]>,
    /// The y at which a 2D box cuts the grid.
    section: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Axis {
    /// The outer edge of the first cell.
    start: f64,
    spacing: f64,
    count: usize,
}

impl Axis {
    fn end(&self) -> f64 {
        self.start + self.spacing * self.count as f64
    }

    /// The cells on either side of a coordinate, with their weights. The outer half of an end cell is level.
    fn neighbours(&self, coordinate: f64) -> Option<[(usize, f64); 2]> {
        let cells = (coordinate - self.start) / self.spacing;
        if !(-SLACK..=self.count as f64 + SLACK).contains(&cells) {
            return None;
        }
        let position = (cells - 0.5).clamp(0.0, (self.count - 1) as f64);
        // Exactly on a centre the next cell has zero weight, and is left out in case it has no data.
        let position = if (position - position.round()).abs() < SLACK { position.round() } else { position };
        Some([(position.floor() as usize, 1.0 - position.fract()), (position.ceil() as usize, position.fract())])
    }
}

impl HeightGrid {
    /// From the south-west `corner`, with `heights` row by row from the north.
    pub fn new(corner: [f64; 2], spacing: [f64; 2], counts: [usize; 2], heights: Vec<f64>) -> Self {
        assert_eq!(heights.len(), counts[0] * counts[1]);
        let axes = [0, 1].map(|axis| Axis { start: corner[axis], spacing: spacing[axis], count: counts[axis] });
        Self { axes, heights: heights.into(), section: None }
    }

    /// The bilinear height at a point. Under a 2D box, y is ignored.
    pub fn height(&self, x: f64, y: f64) -> Result<f64, String> {
        let y = self.section.unwrap_or(y);
        let [columns, rows] = self.neighbours(x, y)?;
        let mut height = 0.0;
        for (row, row_weight) in rows {
            for (column, column_weight) in columns {
                height += row_weight * column_weight * self.at(column, row)?;
            }
        }
        Ok(height)
    }

    /// The section from west to east through the middle of the grid.
    pub fn middle_section(self) -> Self {
        Self { section: Some(0.5 * (self.axes[1].start + self.axes[1].end())), ..self }
    }

    /// Checks that there is a height everywhere between two corners.
    pub fn check_covers(&self, low: [f64; 2], high: [f64; 2]) -> Result<(), String> {
        let [low, high] = [low, high].map(|[x, y]| self.neighbours(x, self.section.unwrap_or(y)));
        let ([west, south], [east, north]) = (low?, high?);
        for row in south[0].0..=north[1].0 {
            for column in west[0].0..=east[1].0 {
                self.at(column, row)?;
            }
        }
        Ok(())
    }

    fn neighbours(&self, x: f64, y: f64) -> Result<[[(usize, f64); 2]; 2], String> {
        let [along_x, along_y] = self.axes;
        along_x.neighbours(x).zip(along_y.neighbours(y)).map(Into::into).ok_or_else(|| {
            let [x_span, y_span] = self.axes.map(|axis| format!("{} to {}", axis.start, axis.end()));
            format!(
                "it covers x = {x_span} and y = {y_span}, which leaves out ({x}, {y}); set mesh.origin and mesh.size \
                 inside it. Its coordinates must be metres; mesh.elevation_file reads degrees, and places the box for you"
            )
        })
    }

    /// The height of a cell; rows count from the south.
    fn at(&self, column: usize, row: usize) -> Result<f64, String> {
        let row = self.axes[1].count - 1 - row;
        let height = self.heights[row * self.axes[0].count + column];
        if height.is_nan() {
            let (row, column) = (row + 1, column + 1);
            return Err(format!("row {row}, column {column} is NODATA and under the mesh; fill it in or move the box"));
        }
        Ok(height)
    }
}
