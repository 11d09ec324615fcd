//! An expression as a list of steps, each of which uses the results of earlier ones. A variable is computed once,
//! however often it is named.

use std::collections::BTreeSet;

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
}

impl Step {
    fn operands(&mut self) -> &mut [Slot] {
        match self {
            Self::Constant(_) | Self::Coordinate(_) => &mut [],
            Self::Unary(_, operand) => std::slice::from_mut(operand),
            Self::Binary(_, operands) => operands,
            Self::If(operands) => operands,
        }
    }

    /// A NaN passes through comparisons, `min`, `max` and conditions, so that it is reported and not hidden.
    #[inline]
    fn value(self, point: [f64; 3], result: impl Fn(Slot) -> f64) -> f64 {
        match self {
            Self::Constant(value) => value,
            Self::Coordinate(axis) => point[axis],
            Self::Unary(function, a) => function(result(a)),
            Self::Binary(_, [a, b]) if result(a).is_nan() || result(b).is_nan() => f64::NAN,
            Self::Binary(function, [a, b]) => function(result(a), result(b)),
            Self::If([condition, ..]) if result(condition).is_nan() => f64::NAN,
            Self::If([condition, yes, no]) => result(if result(condition) != 0.0 { yes } else { no }),
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Program {
    steps: Vec<Step>,
}

impl Program {
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// Appends a step, worked out at once if its operands are constants.
    pub fn push(&mut self, mut step: Step) -> Slot {
        let operands = step.operands();
        if !operands.is_empty() && operands.iter().all(|&slot| self.constant(slot).is_some()) {
            step = Step::Constant(step.value([0.0; 3], |slot| self.constant(slot).unwrap_or(f64::NAN)));
        }
        self.steps.push(step);
        self.steps.len() - 1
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
        Self { steps }
    }

    pub fn uses(&self, axis: usize) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Coordinate(used) if *used == axis))
    }

    /// The result of the last step.
    pub fn run(&self, point: [f64; 3]) -> f64 {
        const ON_STACK: usize = 64;
        if self.len() <= ON_STACK {
            self.run_in(&mut [0.0; ON_STACK], point)
        } else {
            self.run_in(&mut vec![0.0; self.len()], point)
        }
    }

    fn run_in(&self, results: &mut [f64], point: [f64; 3]) -> f64 {
        for (slot, step) in self.steps.iter().enumerate() {
            results[slot] = step.value(point, |operand| results[operand]);
        }
        results[self.len() - 1]
    }
}
