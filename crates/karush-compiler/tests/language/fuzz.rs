//! Seeded fuzzing: any text gives a sound model or an error that can be shown, and never a panic.
//! `KARUSH_FUZZ_ROUNDS` makes a run longer.

use crate::docs;
use fastrand::Rng;
use karush_compiler::model::Model;
use karush_compiler::{Request, parse_text, parse_tokens};

const SCRAPS: &str = "( ) [ ] { } ; , : = == <= < .. ..= + - * .* / % @ ^ ! && . .T ' \" # \\ // /* /// \n \
    0 1 -1 2.5 1e300 1e 0x 1. r# r#if é ² \u{301} 漢 \u{0} \t INF x u N k if else for in let mut fn const var param \
    output minimize subject_to player latent options include symmetric axis usize b\"\" r\"\" \"ij->j\"";

const LEAVES: &str = "0 1 2 -1 0.5 INF p q a x v m s [] [0,1] [2,2] zeros([0,2]) zeros([2,0]) f g \"ij,j->i\" \"i,i->\"";

fn rounds() -> u64 {
    std::env::var("KARUSH_FUZZ_ROUNDS").map_or(2000, |rounds| rounds.parse().unwrap())
}

fn pick<'a>(random: &mut Rng, words: &'a str) -> &'a str {
    random.choice(words.split(' ').collect::<Vec<_>>()).unwrap()
}

/// Whether `text` is a model.
fn check(text: &str) -> bool {
    let run = || {
        if let Ok(tokens) = text.parse() {
            parse_tokens(tokens, &Request::default())
                .iter()
                .for_each(|parsed| check_sound(&parsed.model));
        }
        let outcome = parse_text("fuzz.kar", text, &Request::default());
        match &outcome {
            Ok(parsed) => check_sound(&parsed.model),
            Err(errors) => assert!(errors.to_string().starts_with("error: ")),
        }
        outcome.is_ok()
    };
    std::panic::catch_unwind(run).unwrap_or_else(|_| panic!("on this text:\n{text}"))
}

/// What later passes rely on.
fn check_sound(model: &Model) {
    assert!(model.starts.iter().all(|&start| !model.graph.varies(start)));
    assert!(model.outputs.iter().all(|output| output.values.len() == output.field.size()));
    let mut is_declared = vec![false; model.starts.len()];
    for variable in &model.variables {
        assert_eq!(variable.unknowns.len(), variable.field.size());
        variable.unknowns.iter().for_each(|&unknown| is_declared[unknown as usize] = true);
    }
    assert!(!is_declared.contains(&false));
    for constraint in &model.constraints {
        assert!(constraint.rows.iter().all(|row| row.element < constraint.field.size()));
        assert!(constraint.rows.iter().all(|row| !model.graph.varies(row.active)));
    }
}

#[test]
fn damaged_models() {
    let models = docs::models();
    for seed in 0..rounds() {
        let mut random = Rng::with_seed(seed);
        let model = random.choice(&models).unwrap();
        let mut pieces: Vec<&str> = model.split_inclusive(|c: char| !c.is_alphanumeric()).collect();
        for _ in 0..random.usize(1..4) {
            let (here, there) = (random.usize(..pieces.len()), random.usize(..pieces.len()));
            match random.u8(..4) {
                0 => pieces[here] = "",
                1 => pieces[here] = pieces[there],
                2 => pieces.swap(here, there),
                _ => pieces.insert(here, pick(&mut random, SCRAPS)),
            }
        }
        check(&pieces.concat());
    }
}

fn expression(random: &mut Rng, depth: u8, functions: &[&str]) -> String {
    if depth == 0 || random.u8(..4) == 0 {
        return pick(random, LEAVES).into();
    }
    let [a, b, c, d] = [(); 4].map(|()| expression(random, depth - 1, functions));
    let function = random.choice(functions).unwrap();
    match random.u8(..14) {
        0..3 => format!("{function}({a})"),
        3..5 => format!("{function}({a}, {b})"),
        5 => format!("{function}({a}, {b}, {c}{})", if random.bool() { "" } else { ", 1" }),
        6 => format!("{function}({a}, axis = {})", random.u8(..2)),
        7..10 => format!("({a} {} {b})", pick(random, "+ - * .* / % @ ^ <= &&")),
        10 => format!(
            "({a})[{}]",
            [b.clone(), format!("{b}.."), format!(".., {b}")][random.usize(..3)]
        ),
        11 => format!("(if {a} < {b} {{ {c} }} else {{ {d} }})"),
        12 => format!("(for k in 0..{} {{ [k * {a}; 2].T }})", random.u8(..3)),
        _ => format!("{{ let mut t = {a}; if p > 0 {{ t[{b}] += {c}; }} t }}"),
    }
}

#[test]
fn random_expressions() {
    let functions =
        [crate::builtins::names(), ["f", "g", "abs", "max", "min", "huber"].repeat(4)].concat();
    let is_model = |&seed: &u64| {
        let mut random = Rng::with_seed(seed);
        let e = expression(&mut random, 1 + (seed % 3) as u8, &functions);
        let usage = match random.u8(..4) {
            0 => format!("minimize x^2; output y = {e};"),
            1 => format!("minimize sum({e}); options {{ horizon = 2 }}"),
            2 => format!("subject_to {{ l: if p > 1 {{ q <= {e} <= 1 }} }}"),
            _ => format!("subject_to {{ for k in 0..2 {{ {e} <= max(v[k], p) }} }}"),
        };
        check(&format!(
            "param p; param q: [2]; param a: [2, 2]; var x; var v: [2]; var m: [3, 2];
             var s: [2, 2] symmetric; fn f(y) {{ jacobian(y .* y, y) }} fn g(y, z) {{ y - z }} {usage}"
        ))
    };
    let accepted = (0..rounds()).filter(is_model).count() as u64;
    assert!(accepted > rounds() / 10, "only {accepted} reach the later steps");
}
