//! The front of a cold pool.

use gea_dynamics::Solver;
use gea_mesh::elements::{Point, difference, length};
use serde::{Deserialize, Serialize};

/// The θ′ that marks the front (K), after Straka et al. (1993).
const THRESHOLD: f64 = -1.0;

/// A cell on the ground.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Station {
    id: u64,
    centre: Point,
    theta_perturbation: f64,
}

impl Station {
    fn is_cold(&self) -> bool {
        self.theta_perturbation <= THRESHOLD
    }
}

/// The greatest x of a crossing. On a box each row of `row_length` cells is searched by itself.
pub fn position(solver: &dyn Solver, row_length: Option<u64>) -> Option<f64> {
    let world = solver.mesh().world();
    let (positions, cells): (Vec<_>, Vec<_>) =
        solver.mesh().cells().enumerate().filter(|(_, cell)| cell.on_ground).unzip();
    let mine: Vec<Station> = (cells.iter().zip(solver.values_at("theta_perturbation", &positions)?))
        .map(|(cell, theta_perturbation)| Station { id: cell.id, centre: cell.centre, theta_perturbation })
        .collect();
    let mut ground = world.gather(mine).concat();
    ground.sort_unstable_by_key(|station| station.id);
    let rows = ground.chunk_by(|a, b| row_length.is_none_or(|length| a.id / length == b.id / length));
    world.broadcast(0, Some(rows.filter_map(last_crossing).reduce(f64::max)))
}

/// Interpolates between the last station on one side of the threshold and the nearest one beyond it.
fn last_crossing(stations: &[Station]) -> Option<f64> {
    let by_x = |a: &&Station, b: &&Station| a.centre[0].total_cmp(&b.centre[0]);
    let last = stations.iter().max_by(by_x)?;
    let before = stations.iter().filter(|station| station.is_cold() != last.is_cold()).max_by(by_x)?;
    let distance = |station: &Station| length(difference(station.centre, before.centre));
    // Stations abreast of `before` differ from it in x by round-off alone.
    let ahead = |station: &&Station| station.centre[0] - before.centre[0] > 1e-6 * distance(station);
    let after = stations.iter().filter(ahead).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(last);
    let share = (THRESHOLD - before.theta_perturbation) / (after.theta_perturbation - before.theta_perturbation);
    Some(before.centre[0] + share * (after.centre[0] - before.centre[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn crossing(values: &[f64]) -> Option<f64> {
        let station = |(id, &value)| Station { id, centre: [100.0 * id as f64, 0.0, 50.0], theta_perturbation: value };
        last_crossing(&(0..).zip(values).map(station).collect::<Vec<_>>())
    }

    #[test]
    fn the_last_of_several_crossings_counts() {
        assert_eq!(crossing(&[-5.0, 0.0, -3.0, -4.0, 0.0, 0.0]), Some(375.0));
        assert_eq!(crossing(&[0.0, 0.0, -4.0]), Some(125.0));
    }

    #[test]
    fn there_is_no_front_without_a_crossing() {
        assert_eq!([crossing(&[]), crossing(&[0.0, -0.5]), crossing(&[-2.0, -3.0])], [None; 3]);
    }
}
