//! Orders and fronts, against an elimination of sets that knows nothing of them.

use super::*;
use fastrand::Rng;
use karush_layout::padded;
use std::collections::BTreeSet;

fn pattern(roles: Vec<Role>, edges: impl IntoIterator<Item = (usize, usize)>) -> Pattern {
    let mut sets = vec![BTreeSet::new(); roles.len()];
    for (a, b) in edges.into_iter().filter(|(a, b)| a != b) {
        sets[a].insert(b);
        sets[b].insert(a);
    }
    let neighbours = sets.into_iter().map(Vec::from_iter).collect();
    Pattern { roles: roles.into_iter().map(Some).collect(), neighbours }
}

/// The edges of a grid with so many points along each of its `axes`.
fn grid_edges(side: usize, axes: u32) -> impl Iterator<Item = (usize, usize)> {
    (0..side.pow(axes)).flat_map(move |point| {
        let steps = (0..axes).map(move |axis| side.pow(axis));
        steps.filter(move |step| point / step % side > 0).map(move |step| (point, point - step))
    })
}

fn grid(side: usize, axes: u32) -> Pattern {
    pattern(vec![Role::Variable; side.pow(axes)], grid_edges(side, axes))
}

/// Variables coupled to nearby ones, rows that each have a variable of their own, and flat
/// variables that each have a row, so that an order without a zero pivot exists.
fn random_pattern(random: &mut Rng) -> Pattern {
    let (variables, reach) = (random.usize(20..200), random.usize(2..40));
    let (mut roles, mut edges) = (vec![Role::Variable; variables], Vec::new());
    for variable in 0..variables {
        let mut near = || (variable + random.usize(1..reach)) % variables;
        let (other, another) = (near(), near());
        let role = match random.u8(..6) {
            0 => Role::Equality,
            1 | 2 => Role::Inequality,
            _ => {
                edges.push((variable, other));
                continue;
            }
        };
        edges.extend([variable, other, another].map(|column| (roles.len(), column)));
        roles.push(role);
        if role == Role::Inequality && random.bool() {
            edges.push((roles.len() - 1, roles.len()));
            roles.push(Role::FlatVariable);
        }
    }
    pattern(roles, edges)
}

/// By minimum degree with statements, the same from tables, and by nested dissection.
fn eliminations(pattern: &Pattern) -> [Elimination; 3] {
    let units = units::compress(pattern, &[]);
    let order = order::minimum_degree(pattern, &units, Pace::Greedy, MOST_GROWTH).unwrap();
    let (scalars, nodes) = tree::analyse(pattern, &units, &order, usize::MAX).unwrap();
    [
        Elimination::spelt_out(scalars.clone(), nodes.clone()),
        Elimination::tabled(pattern, scalars, nodes),
        Elimination::dissected(pattern, &units).unwrap(),
    ]
}

/// Each index is a pivot once, and its column holds all that it is coupled to by then.
fn check_columns(pattern: &Pattern, elimination: &Elimination) {
    let set = |list: &Vec<usize>| Some(BTreeSet::from_iter(list.iter().copied()));
    let mut sets: Vec<_> = pattern.neighbours.iter().map(set).collect();
    for Scalar { pivot, border } in elimination.columns() {
        let needed = sets[pivot].take().expect("no index is eliminated twice");
        assert!(needed.is_subset(&border.into_iter().collect()));
        for &other in &needed {
            let set = sets[other].as_mut().unwrap();
            set.extend(needed.iter().filter(|&&fill| fill != other));
            set.remove(&pivot);
        }
    }
    assert!(sets.iter().all(Option::is_none));
}

/// Each index of a border lands on the same index in the parent.
fn check_links(elimination: &Elimination) {
    for (number, front) in elimination.fronts.iter().enumerate() {
        let Some((parent, link)) = &front.parent else { continue };
        assert!(*parent > number);
        let above: BTreeSet<_> = elimination.fronts[*parent].columns().collect();
        for (index, column) in front.columns().skip(front.pivots.len()) {
            let k = column - padded(front.pivots.len());
            let lands = match link {
                Link::Window(first) => first + k,
                Link::Scatter(columns) => columns[k] as usize,
            };
            assert!(above.contains(&(index, lands)));
        }
    }
}

/// With random entries and no regularisation, no pivot is zero.
fn check_pivots(pattern: &Pattern, elimination: &Elimination, random: &mut Rng) {
    let size = pattern.roles.len();
    let mut matrix = vec![vec![0.0; size]; size];
    for (i, role) in pattern.roles.iter().enumerate() {
        matrix[i][i] = match role {
            Some(Role::Variable) => 8.0 + random.f64(),
            Some(Role::Inequality) => -1.0 - random.f64(),
            _ => 0.0,
        };
        for &j in pattern.neighbours[i].iter().filter(|&&j| j < i) {
            (matrix[i][j], matrix[j][i]) = [0.5 + random.f64(); 2].into();
        }
    }
    for Scalar { pivot, border } in elimination.columns() {
        let row = matrix[pivot].clone();
        assert!(row[pivot].abs() > 1e-11, "pivot {pivot} is {}", row[pivot]);
        for &i in &border {
            border.iter().for_each(|&j| matrix[i][j] -= row[i] * row[j] / row[pivot]);
        }
    }
}

#[test]
fn every_order_factors_without_pivoting() {
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let pattern = random_pattern(random);
        for elimination in eliminations(&pattern) {
            check_columns(&pattern, &elimination);
            check_links(&elimination);
            check_pivots(&pattern, &elimination, random);
        }
    }
}

#[test]
fn tabled_fronts_find_their_children_on_top_of_a_stack() {
    for elimination in &eliminations(&grid(20, 2))[1..] {
        let mut parents = Vec::new();
        for (number, front) in elimination.fronts.iter().enumerate() {
            let before = parents.len();
            while parents.last() == Some(&number) {
                parents.pop();
            }
            assert_eq!(front.carries, parents.len() < before);
            parents.extend(front.parent.as_ref().map(|parent| parent.0));
        }
        assert!(parents.is_empty());
    }
}

/// George's dissection of a grid of side `n` takes `829 n³ / 84` multiply-adds, and a band `n⁴ / 2`.
#[test]
fn a_grid_is_dissected() {
    let (side, pattern) = (64, grid(64, 2));
    let (chosen, _) = Elimination::choose(&pattern, &[]).unwrap();
    let [_, greedy, dissected] = eliminations(&pattern).map(|it| it.multiply_adds());
    assert!(chosen.is_tabled && chosen.multiply_adds() == dissected && dissected < greedy);
    assert!(dissected <= 829 * side * side * side / 84);
}

#[test]
fn a_path_has_no_fill() {
    let (path, _) = Elimination::choose(&grid(500, 1), &[]).unwrap();
    assert_eq!(path.columns().map(|column| column.border.len()).sum::<usize>(), 499);
}

#[test]
fn a_chain_of_definitions_becomes_pairs() {
    // Row `10 + k` defines variable `k + 1` by variable `k`.
    let roles = [vec![Role::Variable; 10], vec![Role::Equality; 9]].concat();
    let pattern = pattern(roles, (0..9).flat_map(|k| [(10 + k, k), (10 + k, k + 1)]));
    let define = |k: usize| Definition { variable: k + 1, row: 10 + k, stage: k + 1 };
    let groups = pairs::group(&pattern, &Vec::from_iter((0..9).map(define)));
    assert_eq!(Vec::from_iter(groups.iter().map(Vec::len)), [1; 9]);
}

/// No search finds a small separator of a tree by levels, but it has no fill.
#[test]
fn the_screen_refuses_a_lattice_and_passes_a_tree() {
    assert!(screen(&grid(8, 5)).is_err());
    let size = 40_000;
    let tree = pattern(vec![Role::Variable; size], (1..size).map(|child| (child, (child - 1) / 8)));
    assert!(screen(&tree).is_ok());
}

/// The survey makes some of the cuts of the dissection, so it may miss a failure but never invents one.
#[test]
fn the_survey_foresees_the_dissection() {
    for (side, axes, fits) in [(30_000, 1, true), (150, 2, true), (28, 3, true), (50, 3, false)] {
        let pattern = grid(side, axes);
        let units = units::compress(&pattern, &[]);
        let obstacle = dissection::survey(&pattern, &units).err();
        assert_eq!(dissection::order(&pattern, &units).is_ok(), fits);
        assert_eq!(obstacle.map(|obstacle| obstacle.is_mesh), (!fits).then_some(true));
    }
}

/// The columns of a stage of `next == a @ x` find their rows coupled by an element that is no child.
#[test]
fn dense_stages_stay_within_a_band() {
    let (width, stages) = (60, 4);
    let first_row = width * (stages + 1);
    let roles = [vec![Role::Variable; first_row], vec![Role::Equality; width * stages]].concat();
    let edges = (0..width * stages).flat_map(|row| {
        let columns = (0..width).map(move |k| row / width * width + k).chain([row + width]);
        columns.map(move |column| (first_row + row, column))
    });
    let pattern = pattern(roles, edges);
    let (elimination, _) = Elimination::choose(&pattern, &[]).unwrap();
    check_columns(&pattern, &elimination);
    assert!(elimination.columns().all(|column| column.border.len() <= 3 * width));
}
