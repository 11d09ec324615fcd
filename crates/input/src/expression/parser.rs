//! Recursive descent over the grammar
//!
//! ```text
//! comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("+" | "-") signed | atom [("^" | "**") signed]
//! atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
//! ```

use super::program::{Slot, Step};
use crate::document::Node;
use crate::text::{self, excerpt};
use crate::{Error, unknown_name};

/// The most brackets, signs, powers and variables inside one another; it bounds the stack.
const DEEPEST: usize = 200;

type Unary = (&'static str, fn(f64) -> f64);
type Binary = (&'static str, fn(f64, f64) -> f64);

const FUNCTIONS: &[Unary] = &[
    ("abs", f64::abs),
    ("sqrt", f64::sqrt),
    ("exp", f64::exp),
    ("log", f64::ln),
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("tanh", f64::tanh),
];
const EXTREMA: &[Binary] = &[("min", f64::min), ("max", f64::max)];
const COMPARISONS: &[Binary] = &[
    ("<=", |a, b| f64::from(a <= b)),
    (">=", |a, b| f64::from(a >= b)),
    ("==", |a, b| f64::from(a == b)),
    ("!=", |a, b| f64::from(a != b)),
    ("<", |a, b| f64::from(a < b)),
    (">", |a, b| f64::from(a > b)),
];
const SUMS: &[Binary] = &[("+", |a, b| a + b), ("-", |a, b| a - b)];
const PRODUCTS: &[Binary] = &[("*", |a, b| a * b), ("/", |a, b| a / b)];

pub(super) fn function_names() -> Vec<&'static str> {
    ["if"].into_iter().chain(EXTREMA.iter().map(|f| f.0)).chain(FUNCTIONS.iter().map(|f| f.0)).collect()
}

pub(super) enum Fault {
    /// In the text being parsed.
    Here(String),
    /// In the definition of a variable that it names.
    InVariable(Error),
}

impl Fault {
    pub fn at(self, node: &Node) -> Error {
        match self {
            Self::Here(problem) => node.error(problem),
            Self::InVariable(error) => error,
        }
    }
}

impl From<String> for Fault {
    fn from(problem: String) -> Self {
        Self::Here(problem)
    }
}

type Parsed = Result<Slot, Fault>;

/// What the parser needs of its surroundings: a program to add to, and the meaning of names.
pub(super) trait Context {
    /// Adds a step to the program.
    fn push(&mut self, step: Step) -> Result<Slot, Fault>;

    /// The value in `slot`, if it is the same everywhere.
    fn constant(&self, slot: Slot) -> Option<f64>;

    /// The value of a variable, a coordinate or π, met `depth` levels down.
    fn resolve(&mut self, name: &str, depth: usize) -> Result<Slot, Fault>;
}

pub(super) struct Parser<'a> {
    rest: &'a str,
    scope: &'a mut dyn Context,
    depth: usize,
}

impl Parser<'_> {
    /// Adds the steps of `text` to the scope's program. `depth` levels of nesting are used up already.
    pub fn parse(text: &str, scope: &mut dyn Context, depth: usize) -> Parsed {
        let text = text.replace(['−', '–'], "-");
        let mut parser = Parser { rest: text.trim(), scope, depth };
        let result = parser.comparison()?;
        if parser.rest.is_empty() { Ok(result) } else { Err(parser.expected("an operator")) }
    }

    fn comparison(&mut self) -> Parsed {
        let left = self.sum()?;
        let Some(compare) = self.operator(COMPARISONS) else { return Ok(left) };
        let right = self.sum()?;
        if self.operator(COMPARISONS).is_some() {
            return Err(Fault::Here("comparisons cannot be chained; write (a < b) * (b < c)".into()));
        }
        self.scope.push(Step::Binary(compare, [left, right]))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(SUMS, |parser| parser.chain(PRODUCTS, Self::signed))
    }

    /// Operands joined from left to right by any of `operators`.
    fn chain(&mut self, operators: &[Binary], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(function) = self.operator(operators) {
            let right = operand(self)?;
            left = self.scope.push(Step::Binary(function, [left, right]))?;
        }
        Ok(left)
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Parsed {
        if self.depth >= DEEPEST {
            return Err(format!("the expression is nested deeper than the limit of {DEEPEST} levels").into());
        }
        self.depth += 1;
        let result = if self.take("-") {
            self.signed().and_then(|operand| self.scope.push(Step::Unary(|a| -a, operand)))
        } else if self.take("+") {
            self.signed()
        } else {
            self.power()
        };
        self.depth -= 1;
        result
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if !self.take("^") && !self.take("**") {
            return Ok(base);
        }
        let exponent = self.signed()?;
        // Squares are most of the powers in practice, and `powf` would be most of the cost.
        let is_square = self.scope.constant(exponent) == Some(2.0);
        self.scope.push(if is_square {
            Step::Unary(|a| a * a, base)
        } else {
            Step::Binary(f64::powf, [base, exponent])
        })
    }

    fn atom(&mut self) -> Parsed {
        if self.take("(") {
            let inner = self.comparison()?;
            return if self.take(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number();
        }
        let rest = self.rest;
        let name = &rest[..rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len())];
        if name.is_empty() {
            return Err(self.expected("a number, a name or `(`"));
        }
        self.take(name);
        if self.take("(") { self.call(name) } else { self.scope.resolve(name, self.depth) }
    }

    fn number(&mut self) -> Parsed {
        let is_digit = |c: char| c.is_ascii_digit();
        let mut after = self.rest.trim_start_matches(|c| is_digit(c) || c == '.');
        let exponent = after.strip_prefix(['e', 'E', 'd', 'D']).map(|e| e.strip_prefix(['+', '-']).unwrap_or(e));
        if let Some(digits) = exponent.filter(|digits| digits.starts_with(is_digit)) {
            after = digits.trim_start_matches(is_digit);
        }
        let word = &self.rest[..self.rest.len() - after.len()];
        let value = text::number(word).ok_or_else(|| format!("`{}` is not a finite number", excerpt(word)))?;
        self.take(word);
        self.scope.push(Step::Constant(value))
    }

    /// The rest of a call, after its opening bracket.
    fn call(&mut self, name: &str) -> Parsed {
        let names = function_names();
        let Some(&name) = names.iter().find(|known| known.eq_ignore_ascii_case(name)) else {
            return Err(unknown_name("function", name, &names).into());
        };
        let mut arguments = vec![self.comparison()?];
        while self.take(",") {
            arguments.push(self.comparison()?);
        }
        if !self.take(")") {
            return Err(self.expected("`,` or `)`"));
        }
        let miscounted = |count: &str| Err(format!("`{name}` takes {count}, not {}", arguments.len()).into());
        match (FUNCTIONS.iter().find(|f| f.0 == name), EXTREMA.iter().find(|f| f.0 == name), &arguments[..]) {
            (Some(&(_, function)), _, &[argument]) => self.scope.push(Step::Unary(function, argument)),
            (Some(_), _, _) => miscounted("one argument"),
            (_, Some(&(_, function)), [first, others @ ..]) if !others.is_empty() => {
                others.iter().try_fold(*first, |best, &next| self.scope.push(Step::Binary(function, [best, next])))
            }
            (_, Some(_), _) => miscounted("two or more arguments"),
            (_, _, &[condition, yes, no]) => self.scope.push(Step::If([condition, yes, no])),
            _ => miscounted("three arguments (a condition, the value if it holds, the value if not)"),
        }
    }

    fn operator(&mut self, operators: &[Binary]) -> Option<fn(f64, f64) -> f64> {
        operators.iter().find(|(symbol, _)| self.take(symbol)).map(|&(_, function)| function)
    }

    /// Moves past `token` and the blanks after it, if it comes next.
    fn take(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expected(&self, what: &str) -> Fault {
        let remedy = match self.rest.chars().next() {
            None => return format!("the expression ends where {what} is expected").into(),
            Some('&' | '|') => "; for \"and\" multiply the comparisons, for \"or\" take their max()",
            Some('=') => "; compare with ==",
            Some(',') => "; write a number with a decimal point",
            Some(c) if c.is_alphanumeric() || c == '(' => "; write a product with *, and a number without its unit",
            Some(_) => "",
        };
        format!("expected {what} at `{}`{remedy}", excerpt(self.rest)).into()
    }
}
