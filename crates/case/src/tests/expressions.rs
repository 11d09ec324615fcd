//! The expression language.

use gea_input::Expression;
use proptest::prelude::*;

use super::*;

const POINT: [f64; 3] = [2.0, 3.0, 5.0];

fn compile_with(variables: &str, expression: &str) -> Result<Expression> {
    let text = format!("{SMALLEST}[tracers]\nc = '{expression}'\n[variables]\n{variables}");
    Ok(load(&text, &[])?.case.settings.tracers.remove(0).initial)
}

fn compile(expression: &str) -> Result<Expression> {
    compile_with("", expression)
}

#[test]
fn operators_bind_as_in_mathematics() {
    let examples = [
        ("-x^2", -4.0),
        ("-2**2", -4.0),
        ("x^-1", 0.5),
        ("x^y^2", 512.0),
        ("x * y ** 2", 18.0),
        ("z - y - x", 0.0),
        ("12 / x / y", 2.0),
        ("1 + x * -y", -5.0),
        ("x + 1 >= y", 1.0),
        ("(x < y) + (x > y) + (x == 2) + (x != 2) + (x <= 2)", 3.0),
        ("if(x < 1, 1/0, 7)", 7.0),
        ("min(z, y, 4) + max(x, 1)", 5.0),
        ("1.5D+1 + .5 + 5. + 1e-1*10 − 1", 20.5),
        ("ABS(Cos(PI * X))", 1.0),
        ("sqrt(x^4) + log(exp(0)) + sin(0) + tan(0) + tanh(0)", 4.0),
    ];
    for (text, value) in examples {
        assert_eq!(compile(text).unwrap().eval(POINT), value, "{text}");
    }
}

#[test]
fn faults_are_named_with_a_remedy() {
    let faults = [
        ("sqr(x)", "did you mean `sqrt`"),
        ("radius", "[variables]"),
        ("2x", "product with *"),
        ("1,5", "decimal point"),
        ("(x + 1", "`)` is expected"),
        ("x +", "ends"),
        ("", "ends"),
        ("0 < x < 1", "chained"),
        ("x > 0 && z > 0", "multiply"),
        ("if(x = 1, 1, 0)", "=="),
        ("if(x, 1)", "three arguments"),
        ("sin(x, z)", "one argument"),
        ("max(x)", "two or more"),
        ("1e999", "finite"),
        ("1/0", "not finite"),
    ];
    for (text, cause) in faults {
        assert_refused(compile(text), &["tracers.c", "line 7", cause]);
    }
}

#[test]
fn a_nan_is_not_hidden_and_is_reported_with_its_place() {
    for text in ["max(sqrt(-z), 0)", "if(log(-z) < 1, 0, 1)", "sqrt(-z)^0"] {
        assert_refused(compile(text).unwrap().finite_at(POINT), &["tracers.c", "NaN", "at z = 5 m"]);
    }
}

#[test]
fn variables_may_come_in_any_order() {
    let expression = compile_with("a = 'b * z'\nb = 'L + 1'\nL = 3", "a + L").unwrap();
    assert_eq!((expression.eval(POINT), expression.constant()), (23.0, None));
    assert_eq!([0, 1, 2].map(|axis| expression.uses(axis)), [false, false, true]);
    assert_eq!(compile_with("a = 'x'\nb = 4", "b^2").unwrap().constant(), Some(16.0));
}

#[test]
fn a_fault_in_a_variable_points_at_its_definition() {
    assert_refused(compile_with("a = 'b'\nb = 'a + 1'", "1"), &["cycle", "a -> b -> a"]);
    assert_refused(compile_with("a = 'b'\nb = 'coss(x)'", "a"), &["variables.b", "line 10", "`cos`"]);
    assert_refused(compile_with("radius = 1", "Radius"), &["did you mean `radius`"]);
    assert_refused(compile_with("z = 1", "z"), &["variables.z", "already has a meaning"]);
    assert_refused(compile_with("a = nan", "a"), &["variables.a", "finite"]);
}

#[test]
fn a_variable_is_computed_once_however_often_it_is_named() {
    let doublings: String = (1..=500).map(|n| format!("v{n} = 'v{0} + v{0}'\n", n - 1)).collect();
    assert_eq!(compile_with(&format!("v0 = 'x'\n{doublings}"), "v500").unwrap().eval(POINT), 2_f64.powi(501));
}

#[test]
fn nesting_and_length_have_limits() {
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(compile(&nested(199)).unwrap().eval(POINT), 2.0);
    for deep in [nested(100_000), "-".repeat(100_000), "x^".repeat(100_000), "abs(".repeat(100_000)] {
        assert_refused(compile(&deep), &["limit of 200"]);
    }
    let chain: String = (0..900).map(|n| format!("v{n} = 'v{}'\n", n + 1)).collect();
    assert_refused(compile_with(&chain, "v0"), &["limit of 200"]);
    assert_refused(compile(&"x+".repeat(100_000)), &["at most 20000 terms"]);
}

/// The text of a random formula with no more brackets than it needs, how tightly it binds, and its value at `POINT`.
fn formula() -> impl Strategy<Value = (String, u8, f64)> {
    fn bracketed(text: String, binding: u8, needed: u8) -> String {
        if binding < needed { format!("({text})") } else { text }
    }
    let leaf = prop_oneof![
        (1..9_u8).prop_map(|n| (n.to_string(), 4, f64::from(n))),
        (0..3_usize).prop_map(|axis| (["x", "y", "z"][axis].to_owned(), 4, POINT[axis])),
    ];
    leaf.prop_recursive(5, 32, 2, |inner| {
        (0..7, inner.clone(), inner).prop_map(|(operator, (a, a_binds, x), (b, b_binds, y))| match operator {
            0 => (format!("{a} + {}", bracketed(b, b_binds, 1)), 0, x + y),
            1 => (format!("{a}-{}", bracketed(b, b_binds, 1)), 0, x - y),
            2 => (format!("{}*{}", bracketed(a, a_binds, 1), bracketed(b, b_binds, 2)), 1, x * y),
            3 => (format!("{} / {}", bracketed(a, a_binds, 1), bracketed(b, b_binds, 2)), 1, x / y),
            4 => (format!("-{}", bracketed(a, a_binds, 2)), 2, -x),
            5 => (format!("{}^2", bracketed(a, a_binds, 4)), 3, x * x),
            _ => (format!("tanh({a})"), 4, x.tanh()),
        })
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_printed_formula_has_the_value_of_its_tree((text, _, value) in formula()) {
        prop_assume!(value.is_finite());
        prop_assert_eq!(compile(&text).unwrap().eval(POINT), value);
    }

    #[test]
    fn any_text_is_compiled_or_refused(text in "([-+*/^<=>(),. xz0-9eπ]|if|min|sin){0,12}") {
        match compile(&text) {
            Ok(expression) => prop_assert!(expression.constant().is_none_or(f64::is_finite)),
            refused => assert_refused(refused, &["tracers.c"]),
        }
    }
}
