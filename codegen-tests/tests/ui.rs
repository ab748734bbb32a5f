//! What rustc shows for a wrong use of `solver!`. `TRYBUILD=overwrite` records new messages.

#[test]
fn errors_point_at_their_cause() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
