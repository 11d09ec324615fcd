//! The memory that a run needs, has and uses. Where there is no /proc, nothing is known or refused.

use std::path::Path;

use gea_case::Case;
use gea_input::Result;
use gea_mesh::MeshSource;

use super::ffi::address_space_limit;
use super::launch::system_entry;
use super::log::{counted, rounded};

/// A lower bound on the memory of a cell, under any scheme.
pub const LEAST_BYTES_PER_CELL: f64 = 250.0;

/// How a job's ranks are spread.
#[derive(Clone, Copy)]
pub struct Placement {
    pub ranks: usize,
    /// Those that share this machine's memory.
    pub ranks_here: usize,
}

/// Refuses a mesh whose share on this machine is more than its memory.
pub fn require(case: &Case, cells: f64, bytes_per_cell: f64, placement: Placement) -> Result<()> {
    let here = placement.ranks_here as f64;
    let needed = cells * bytes_per_cell * here / placement.ranks as f64;
    let mappable = address_space_limit().map(|limit| limit.saturating_sub(status("VmSize")) as f64 * here);
    let limits = [free(), control_group_limit()].into_iter().flatten().map(|bytes| bytes as f64).chain(mappable);
    let available = limits.fold(f64::INFINITY, f64::min);
    if needed <= available {
        return Ok(());
    }
    let origin = match &case.mesh {
        MeshSource::Box(mesh) => &mesh.cells.origin,
        MeshSource::File(file) => &file.path.origin,
    };
    Err(origin.error(format!(
        "the mesh cannot fit in memory: its {} cells need at least {} for the {} on this machine, where {} is available; \
         use a coarser mesh, or more nodes",
        rounded(cells),
        size(needed),
        counted(placement.ranks_here as u64, "rank"),
        size(available),
    )))
}

pub fn size(bytes: f64) -> String {
    indicatif::DecimalBytes(bytes as u64).to_string()
}

/// The most bytes that this process has had in memory at once.
pub fn peak() -> u64 {
    status("VmHWM")
}

fn status(key: &str) -> u64 {
    kilobytes("/proc/self/status", key).unwrap_or(0)
}

fn kilobytes(file: &str, key: &str) -> Option<u64> {
    system_entry(Path::new(file), key)?.parse().ok().map(|count: u64| count * 1024)
}

fn free() -> Option<u64> {
    Some(kilobytes("/proc/meminfo", "MemAvailable")? + kilobytes("/proc/meminfo", "SwapFree")?)
}

/// The limit that SLURM or a container sets: the least of this process's control group and those above it.
fn control_group_limit() -> Option<u64> {
    let groups = std::fs::read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (root, file) = match controllers {
            "" => ("/sys/fs/cgroup", "memory.max"),
            "memory" => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => return None,
        };
        let limit = |group| std::fs::read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok();
        Path::new(group).ancestors().filter_map(limit).min()
    });
    limits.min()
}
