//! The data readers on seeded random input. `KARUSH_FUZZ_ROUNDS` makes a longer run.

use fastrand::Rng;
use karush_cli::data::{Tensor, csv, json};
use karush_compiler::text::decode;

fn rounds() -> u64 {
    std::env::var("KARUSH_FUZZ_ROUNDS").map_or(20_000, |rounds| rounds.parse().unwrap())
}

/// A random matrix, as a table in a random dialect and as JSON.
fn sample(rng: &mut Rng) -> (Tensor, [String; 2]) {
    let (height, width) = (rng.usize(1..5), rng.usize(2..5));
    let number = |_| f64::from(rng.i32(-999..999)) * [1.0, 0.25, 1e-9, 1e20][rng.usize(..4)];
    let values: Vec<f64> = (0..height * width).map(number).collect();
    let (delimiter, mark) =
        [(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", "."), ("  ", ".")][rng.usize(..6)];
    let mut lines: Vec<String> =
        ["A title, with; marks", "# a comment", ""].map(String::from).into();
    lines.retain(|_| rng.bool());
    lines.extend(rng.bool().then(|| vec!["name"; width].join(delimiter)));
    for row in values.chunks(width) {
        let cells: Vec<_> =
            row.iter().map(|value| format!("{value:?}").replace('.', mark)).collect();
        lines.push(cells.join(delimiter));
    }
    let texts = [
        lines.join(["\n", "\r\n", "\n\n"][rng.usize(..3)]),
        format!("{:?}", Vec::from_iter(values.chunks(width))),
    ];
    (Tensor { shape: vec![height, width], values }, texts)
}

fn read([table, list]: [&[u8]; 2], shape: &[usize]) -> [Result<Tensor, String>; 2] {
    [
        csv::parse(&decode(table), Some(shape)),
        json::parse(&decode(list)).and_then(|json| json.tensor()?.fit(shape)),
    ]
}

fn damage(text: &str, rng: &mut Rng) -> Vec<u8> {
    let pieces: Vec<&str> = ", ; \t \n \r \" ' [ ] { } : # % - . e 0 0x \0 \\u /* sep= é \u{2028} \u{FEFF} inf null 1e999".split(' ').collect();
    let mut bytes = text.as_bytes().to_vec();
    for _ in 0..rng.usize(1..6) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + [0, 1, 4, 100][rng.usize(..4)]);
        let piece = if rng.u8(..8) == 0 {
            &[rng.u8(..)]
        } else {
            pieces[rng.usize(..pieces.len())].as_bytes()
        };
        bytes.splice(start..end, piece.repeat(rng.usize(..3)));
    }
    bytes
}

#[test]
fn whole_files_are_read_exactly() {
    for seed in 0..rounds() {
        let (tensor, texts) = sample(&mut Rng::with_seed(seed));
        for found in read(texts.each_ref().map(String::as_bytes), &tensor.shape) {
            assert_eq!(found.as_ref(), Ok(&tensor), "{texts:?}");
        }
    }
}

#[test]
fn damaged_files_give_a_message_or_a_whole_tensor() {
    for seed in 0..rounds() {
        let mut rng = Rng::with_seed(seed);
        let (tensor, texts) = sample(&mut rng);
        let [table, list] = texts.map(|text| damage(&text, &mut rng));
        let unshaped = csv::parse(&decode(&table), None);
        for found in read([&table, &list], &tensor.shape).into_iter().chain([unshaped]) {
            match found {
                Ok(found) => assert_eq!(
                    found.values.len(),
                    found.shape.iter().product::<usize>(),
                    "seed {seed}"
                ),
                Err(why) => assert!(
                    !why.is_empty() && !why.contains(char::is_control),
                    "seed {seed}: {why:?}"
                ),
            }
        }
    }
}
