//! An expression as a list of steps, each of which uses the results of earlier ones. A variable is computed once,
//! however often it is named.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::compiled::HEIGHT;
use super::table::Table;

/// The position of a step, and of its result.
pub(super) type Slot = usize;

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Constant(f64),
    Coordinate(usize),
    Unary(fn(f64) -> f64, Slot),
    Binary(fn(f64, f64) -> f64, [Slot; 2]),
    /// Condition, value if it holds, value if not.
    If([Slot; 3]),
    /// One of the program's tables, and the position along it.
    Table(usize, Slot),
}

impl Step {
    fn operands(&mut self) -> &mut [Slot] {
        match self {
            Self::Constant(_) | Self::Coordinate(_) => &mut [],
            Self::Unary(_, operand) | Self::Table(_, operand) => std::slice::from_mut(operand),
            Self::Binary(_, operands) => operands,
            Self::If(operands) => operands,
        }
    }

    /// A NaN passes through comparisons, `min`, `max` and conditions, so that it is reported and not hidden.
    #[inline]
    fn value(self, point: &[f64; 5], tables: &[Arc<Table>], result: impl Fn(Slot) -> f64) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Coordinate(axis) => point[axis],
            Self::Table(table, position) => tables[table].at(result(position)),
            Self::Unary(function, a) => function(result(a)),
            Self::Binary(_, [a, b]) if result(a).is_nan() || result(b).is_nan() => f64::NAN,
            Self::Binary(function, [a, b]) => function(result(a), result(b)),
            Self::If([condition, ..]) if result(condition).is_nan() => f64::NAN,
            Self::If([condition, yes, no]) => result(if result(condition) != 0.0 { yes } else { no }),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Program {
    steps: Vec<Step>,
    tables: Vec<Arc<Table>>,
}

impl Program {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// Appends a step, worked out at once if its operands are constants.
    pub fn push(&mut self, mut step: Step) -> Slot {
        let operands = step.operands();
        if !operands.is_empty() && operands.iter().all(|&slot| self.constant(slot).is_some()) {
            step = Step::Constant(step.value(&[0.0; 5], &self.tables, |slot| self.constant(slot).unwrap_or(f64::NAN)));
        }
        self.steps.push(step);
        self.steps.len() - 1
    }

    /// The step that looks `position` up in `table`.
    pub fn lookup(&mut self, table: Table, position: Slot) -> Step {
        self.tables.push(Arc::new(table));
        Step::Table(self.tables.len() - 1, position)
    }

    pub fn constant(&self, slot: Slot) -> Option<f64> {
        if let Step::Constant(value) = self.steps[slot] { Some(value) } else { None }
    }

    /// The steps that `result` needs, as a program that ends with it.
    pub fn extract(&self, result: Slot) -> Self {
        let (mut needed, mut pending) = (BTreeSet::new(), vec![result]);
        while let Some(slot) = pending.pop() {
            if needed.insert(slot) {
                pending.extend_from_slice({ self.steps[slot] }.operands());
            }
        }
        let needed = Vec::from_iter(needed);
        let mut steps: Vec<Step> = needed.iter().map(|&slot| self.steps[slot]).collect();
        for operand in steps.iter_mut().flat_map(Step::operands) {
            *operand = needed.partition_point(|slot| slot < operand);
        }
        Self { steps, tables: self.tables.clone() }
    }

    /// The program with z - `ground` in place of the height.
    pub fn over_flat_ground(&self, ground: f64) -> Self {
        let mut steps = vec![Step::Coordinate(2), Step::Constant(ground)];
        let shift = steps.len();
        for mut step in self.steps.iter().copied() {
            step.operands().iter_mut().for_each(|operand| *operand += shift);
            steps.push(if let Step::Coordinate(HEIGHT) = step { Step::Binary(|a, b| a - b, [0, 1]) } else { step });
        }
        let last = steps.len() - 1;
        Self { steps, tables: self.tables.clone() }.extract(last)
    }

    pub fn table_points(&self, coordinate: usize) -> Vec<f64> {
        let table = |step: &Step| if let Step::Table(table, _) = *step { Some(&self.tables[table]) } else { None };
        let along = self.steps.iter().filter_map(table).filter(|table| table.coordinate == coordinate);
        along.flat_map(|table| table.points.iter().copied()).collect()
    }

    pub fn uses(&self, axis: usize) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Coordinate(used) if *used == axis))
    }

    /// The result of the last step.
    pub fn run(&self, point: [f64; 5]) -> f64 {
        const ON_STACK: usize = 64;
        if self.len() <= ON_STACK {
            self.run_in(&mut [0.0; ON_STACK], point)
        } else {
            self.run_in(&mut vec![0.0; self.len()], point)
        }
    }

    fn run_in(&self, results: &mut [f64], point: [f64; 5]) -> f64 {
        for (slot, step) in self.steps.iter().enumerate() {
            results[slot] = step.value(&point, &self.tables, |operand| results[operand]);
        }
        results[self.len() - 1]
    }
}
