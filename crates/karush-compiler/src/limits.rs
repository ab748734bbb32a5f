//! How large a model may be. Each limit is far above real use, and keeps a mistake from taking
//! the compiler's time, memory or stack. `docs/language.md` states them.

/// Bytes of text, included files counted each time.
pub const TEXT: usize = 16_000_000;
/// Words, numbers and signs in that text.
pub const TOKENS: usize = 2_000_000;
/// `include`s in all.
pub const INCLUDES: usize = 1000;
/// `include`s within one another.
pub const INCLUDE_NESTING: usize = 16;
/// Brackets, blocks and operators within one another.
pub const NESTING: usize = 128;
/// The same while a model is unrolled, counted through calls.
pub const CALL_NESTING: usize = 400;
/// Elements of one tensor, and turns of one loop.
pub const ELEMENTS: usize = 1_000_000;
/// The product of the turns of loops within one another.
pub const NESTED_TURNS: usize = 50_000_000;
/// Axes of one tensor.
pub const AXES: usize = 16;
/// Distinct scalar operations, parameters and unknowns.
pub const NODES: usize = 2_000_000;
/// Work of unrolling. Handling one element is one unit.
pub const WORK: usize = 60_000_000;
/// Errors that one run reports.
pub const ERRORS: usize = 50;
