//! Generated Rust as text that can be read.

/// The widest that a line of numbers gets.
const WIDTH: usize = 100;

/// The text of `file`.
pub(super) fn format(file: &syn::File) -> String {
    with_blank_lines(&with_packed_numbers(&prettyplease::unparse(file)))
}

/// Fills lines with the numbers of a table, which would otherwise get one each.
fn with_packed_numbers(code: &str) -> String {
    // The width of the last line, if it holds only numbers.
    let (mut text, mut open) = (String::with_capacity(code.len()), None);
    for line in code.lines() {
        let item = line.trim_start();
        let is_number = item.strip_suffix(',').is_some_and(|item| {
            item.ends_with(|c: char| c.is_ascii_digit()) && item.parse::<f64>().is_ok()
        });
        open = match open.map(|width| width + 1 + item.len()) {
            Some(width) if is_number && width <= WIDTH => {
                text.pop();
                text.extend([" ", item, "\n"]);
                Some(width)
            }
            _ => {
                text.extend([line, "\n"]);
                is_number.then_some(line.len())
            }
        };
    }
    text
}

/// Puts back the blank line before each comment, attribute and item that follows other code.
fn with_blank_lines(code: &str) -> String {
    const OPENERS: [&str; 7] = ["///", "#[", "fn ", "impl", "mod ", "struct ", "pub use self::api"];
    let (mut text, mut previous) = (String::with_capacity(code.len()), "");
    for line in code.lines() {
        let follows_code = previous.ends_with(['}', ';']) || previous == ")]";
        let opens_item = OPENERS.iter().any(|opener| line.trim_start().starts_with(opener));
        if follows_code && opens_item && !previous.trim_start().starts_with("//") {
            text.push('\n');
        }
        text.extend([line, "\n"]);
        previous = line;
    }
    text
}

#[cfg(test)]
mod tests {
    use super::{WIDTH, format};
    use quote::quote;

    #[test]
    fn a_table_fills_its_lines_and_keeps_its_numbers() {
        let numbers: Vec<f64> = (1..=300).map(|k| f64::from(k).sin()).collect();
        let literals = numbers.iter().map(|&x| karush_compiler::emit::tokens::number(x));
        let text = format(&syn::parse2(quote!(const T: [f64; 300] = [#(#literals),*];)).unwrap());
        assert!(text.lines().count() <= 80 && text.lines().all(|line| line.len() <= WIDTH));
        let read = text.split([' ', ',']).filter_map(|word| word.parse().ok());
        assert_eq!(read.collect::<Vec<f64>>(), numbers);
    }
}
