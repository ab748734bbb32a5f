//! Tests of generated code; they are all in `tests/`.
