//! The variables of a case, and the compilation of expressions that name them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::compiled::{AXES, COORDINATES, Expression};
use super::parser::{self, Context, Fault, Parser};
use super::program::{Program, Slot, Step};
use super::table::Table;
use crate::document::Node;
use crate::{Result, unknown_name};

/// The most steps in all the expressions of a case together.
const MOST_STEPS: usize = 20_000;

#[derive(Clone, Debug)]
struct Variable {
    definition: Node,
    slot: Option<Slot>,
    is_used: bool,
}

/// All the expressions of a case grow in one program, from which each is then cut out.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    variables: BTreeMap<String, Variable>,
    /// The variables being compiled, outermost first.
    pending: Vec<String>,
    program: Program,
}

impl Scope {
    /// Compiles the `[variables]` table.
    pub fn new(table: &Node) -> Result<Self> {
        let mut scope = Self::default();
        for (name, node) in table.entries() {
            if !is_identifier(name) {
                return Err(node.error("name a variable with letters, digits and underscores, a letter first"));
            }
            if name == "pi" || AXES.contains(&name) || parser::function_names().contains(&name) {
                return Err(node.error(format!("`{name}` already has a meaning in expressions; choose another name")));
            }
            scope.variables.insert(name.into(), Variable { definition: node.clone(), slot: None, is_used: false });
        }
        for (name, node) in table.entries() {
            scope.variable(name, 0).map_err(|fault| fault.at(node))?;
        }
        Ok(scope)
    }

    /// Compiles a number, a formula or a table of points.
    pub fn compile(&mut self, node: &Node) -> Result<Expression> {
        let result = self.parse(node, 0)?;
        let expression =
            Expression { program: Arc::new(self.program.extract(result)), origin: node.origin.clone().into() };
        if expression.constant().is_some() {
            expression.finite_at([0.0; 3])?;
        }
        Ok(expression)
    }

    /// Counts as used the variables named anywhere under `node`, whose expressions are compiled later.
    pub fn note_names_in(&mut self, node: &Node) {
        for word in node.as_str().unwrap_or_default().split(|c: char| !c.is_alphanumeric() && c != '_') {
            if let Some(variable) = self.variables.get_mut(word) {
                variable.is_used = true;
            }
        }
        let items = node.list(|item| Ok(item.clone())).unwrap_or_default();
        items.iter().chain(node.entries().map(|(_, entry)| entry)).for_each(|inner| self.note_names_in(inner));
    }

    /// The definitions of the variables that no expression has named.
    pub fn unused(&self) -> impl Iterator<Item = &Node> {
        self.variables.values().filter(|variable| !variable.is_used).map(|variable| &variable.definition)
    }

    fn parse(&mut self, node: &Node, depth: usize) -> Result<Slot> {
        let slot = match node.as_str() {
            Some(text) => Parser::parse(text, self, depth),
            None if node.is_table() => self.table(Table::read(node)?),
            None => self.push(Step::Constant(node.number_where("a finite number or an expression", |_| true)?)),
        };
        slot.map_err(|fault| fault.at(node))
    }

    fn table(&mut self, table: Table) -> std::result::Result<Slot, Fault> {
        let position = self.push(Step::Coordinate(table.coordinate))?;
        let lookup = self.program.lookup(table, position);
        self.push(lookup)
    }

    fn variable(&mut self, name: &str, depth: usize) -> std::result::Result<Slot, Fault> {
        let Some(variable) = self.variables.get(name) else {
            let known: Vec<&str> =
                COORDINATES.into_iter().chain(["pi"]).chain(self.variables.keys().map(|n| &**n)).collect();
            return Err(format!("{}; or define it in [variables]", unknown_name("name", name, &known)).into());
        };
        if let Some(slot) = variable.slot {
            return Ok(slot);
        }
        if let Some(start) = self.pending.iter().position(|pending| pending == name) {
            let cycle = self.pending[start..].join(" -> ");
            return Err(format!("the variables form a cycle, {cycle} -> {name}; define one without the others").into());
        }
        let definition = variable.definition.clone();
        self.pending.push(name.into());
        let slot = self.parse(&definition, depth).map_err(Fault::InVariable)?;
        self.pending.pop();
        self.variables.entry(name.into()).and_modify(|variable| variable.slot = Some(slot));
        Ok(slot)
    }
}

impl Context for Scope {
    fn push(&mut self, step: Step) -> std::result::Result<Slot, Fault> {
        if self.program.len() >= MOST_STEPS {
            return Err(format!("the expressions of a case may have at most {MOST_STEPS} terms in all").into());
        }
        Ok(self.program.push(step))
    }

    fn constant(&self, slot: Slot) -> Option<f64> {
        self.program.constant(slot)
    }

    fn resolve(&mut self, name: &str, depth: usize) -> std::result::Result<Slot, Fault> {
        if let Some(variable) = self.variables.get_mut(name) {
            variable.is_used = true;
        } else if let Some(axis) = AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name)) {
            return self.push(Step::Coordinate(axis));
        } else if let Some(coordinate) = COORDINATES.iter().position(|&coordinate| coordinate == name) {
            // Only in lower case: `T` is more likely meant as a temperature.
            return self.push(Step::Coordinate(coordinate));
        } else if name.eq_ignore_ascii_case("pi") || name == "π" {
            return self.push(Step::Constant(std::f64::consts::PI));
        }
        self.variable(name, depth)
    }
}

/// Whether a name is ASCII letters, digits and underscores, with a letter first.
pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic()) && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
