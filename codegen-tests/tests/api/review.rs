//! Emitted code can be read beside its model.

use crate::source::emit;
use std::collections::BTreeMap;
use std::sync::LazyLock;

const CARTPOLE: &str = "../examples/models/cartpole.kar";

/// One model for each kind of procedure, with its code from the first constant of its plan on.
static EMITTED: LazyLock<[(&str, String); 7]> = LazyLock::new(|| {
    let models = [
        CARTPOLE,
        "../examples/firmware/mpc.kar -D N=20",
        "cases/cones/ball.kar",
        "cases/games/cournot.kar",
        "cases/games/latent_chain.kar",
        "cases/sensitivity/demand.kar",
        "models/affine.kar",
    ];
    models.map(|model| (model, emit(model).split_once("const MEMORY").unwrap().1.to_owned()))
});

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// The name of each free function, and the comment on it.
fn comments(code: &str) -> BTreeMap<&str, String> {
    let (mut found, mut comment) = (BTreeMap::new(), String::new());
    for line in code.lines() {
        if let Some(text) = line.strip_prefix("    ///") {
            comment += text;
        } else if let Some(rest) = line.strip_prefix("    fn ") {
            found.insert(rest.split(['<', '(']).next().unwrap(), std::mem::take(&mut comment));
        } else if !line.starts_with("    #[") {
            comment.clear();
        }
    }
    found
}

/// The numbers of the lines that `comment` cites, for a model of one file.
fn cited(comment: &str) -> Vec<usize> {
    let list = comment.split_once(", for line").unwrap().1.split('.').next().unwrap();
    let spans = list.trim_start_matches('s').split(',').map(str::trim);
    let ends = spans.map(|span| span.split_once('-').unwrap_or((span, span)));
    ends.flat_map(|(first, last)| first.parse().unwrap()..=last.parse().unwrap()).collect()
}

/// The number of cells of each region, by its name.
fn regions(code: &str) -> BTreeMap<&str, usize> {
    fn region(text: &str) -> Option<(&str, usize)> {
        let (cells, rest) = text.split_once(".\n    const ")?;
        Some((rest.split_once(':')?.0, cells.parse().ok()?))
    }
    code.split(" Cells: ").filter_map(region).collect()
}

#[test]
fn every_address_lies_in_the_region_that_it_names() {
    for (model, code) in &*EMITTED {
        let (regions, mut checked) = (regions(code), 0);
        // `memory[..]` is indexed by a table, and a slice of no cells lies nowhere.
        for rest in code.split("memory[").skip(1).filter(|rest| !rest.starts_with("..]")) {
            let (index, after) = rest.split_once(']').unwrap();
            let terms: Vec<_> =
                index.trim_end_matches('.').split(['+', '-']).map(str::trim).collect();
            let cells = *regions.get(terms[0]).unwrap_or_else(|| panic!("{model}: {index}"));
            let offset: usize = terms.get(1).and_then(|term| term.parse().ok()).unwrap_or(0);
            assert!(offset < cells || after.starts_with("[..0]"), "{model}: {index} of {cells}");
            checked += 1;
        }
        assert!(checked > 5, "{model}");
    }
}

#[test]
fn parameters_lie_under_their_own_names() {
    let (code, mut first) = (&EMITTED[0].1, 0);
    for (name, size) in [("PARAM_x0", 4), ("PARAM_force_max", 1), ("PARAM_track", 1)] {
        assert!(code.contains(&format!("const {name}: usize = {first};")), "{name}");
        assert_eq!(regions(code)[name], size);
        first += size;
    }
}

#[test]
fn a_step_is_nested_in_nothing_but_its_function_and_its_loops() {
    for (model, code) in &*EMITTED {
        let (mut around, mut steps) = (Vec::<&str>::new(), 0);
        for line in code.lines().skip(1).filter(|line| !line.is_empty()) {
            around.retain(|outer| indentation(outer) < indentation(line));
            if ["::one(", "::each(", "::total("].iter().any(|step| line.contains(step)) {
                let is_loop = |outer: &&str| outer.trim_start().starts_with("for ");
                let blocks = around.iter().filter(|it| !is_loop(it) && !it.contains("renew("));
                assert_eq!(blocks.count(), 1, "{model}: {line} within {around:#?}");
                assert!(around.len() <= 5, "{model}: {line} within {around:#?}");
                steps += 1;
            }
            around.push(line);
        }
        assert!(steps > 0, "{model}");
    }
}

#[test]
fn every_function_has_a_comment_and_every_kernel_cites_lines() {
    for (model, code) in &*EMITTED {
        let comments = comments(code);
        assert!(comments.contains_key("publish"), "{model}");
        for (name, comment) in comments {
            let has_lines = name.starts_with("kernel") || ["prepare", "publish"].contains(&name);
            let wanted = if has_lines { ", for line" } else { "." };
            assert!(comment.contains(wanted), "{model}: `{name}` has {comment:?}");
        }
    }
}

#[test]
fn comments_cite_the_lines_that_are_computed() {
    let text = std::fs::read_to_string(CARTPOLE).unwrap();
    let [sine, cost, start, dynamics, force, output] =
        ["sin(", "minimize", "start:", "dynamics:", "force:", "output"]
            .map(|word| 1 + text.lines().position(|line| line.contains(word)).unwrap());
    let comments = comments(&EMITTED[0].1);
    assert_eq!(cited(&comments["add_jacobian_product"]), [start, dynamics]);
    assert_eq!(cited(&comments["evaluate"]), [cost, start, dynamics]);
    assert!([force, output].iter().all(|line| cited(&comments["publish"]).contains(line)));
    let (_, last_kernel) = comments.iter().rfind(|(name, _)| name.starts_with("kernel")).unwrap();
    let has = |line| cited(last_kernel).contains(&line);
    assert_eq!([sine, dynamics, start, force].map(has), [true, true, false, false]);
}
