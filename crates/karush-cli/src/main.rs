//! The `karush` command.

fn main() {}
