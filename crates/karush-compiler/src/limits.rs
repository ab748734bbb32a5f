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
/// Elements of a parameter, or of any tensor that is handled whole.
pub const WHOLE_ELEMENTS: usize = 100_000_000;
/// Elements of all parameters.
pub const PARAMETERS: usize = 1_000_000_000;
/// Elements of a tensor that is written out as scalars, and turns of one loop.
pub const ELEMENTS: usize = 1_000_000;
/// The product of the turns of loops within one another.
pub const NESTED_TURNS: usize = 50_000_000;
/// Axes of one tensor.
pub const AXES: usize = 16;
/// Distinct operations and unknowns.
pub const NODES: usize = 2_000_000;
/// Work of unrolling. Handling one element is one unit.
pub const WORK: usize = 60_000_000;
/// Work of writing tensors out as scalars. One term of a sum is one unit.
pub const LOWERING: usize = 12_000_000;
/// Errors that one run reports.
pub const ERRORS: usize = 50;
