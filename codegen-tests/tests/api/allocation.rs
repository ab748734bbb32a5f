//! A solve never allocates, however it ends.

use crate::{doomed, far};
use codegen_tests::{affine, cart, disc};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::io::Write;
use std::ops::ControlFlow;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: the system's allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn only_boxed_allocates() {
    assert_eq!(allocations(|| drop(black_box(cart::Solver::boxed()))), 1);
    let count = allocations(|| {
        let mut solver = cart::Solver::new();
        solver.solve(&far()).unwrap();
        solver.shift();
        let go_on = |_: &cart::Report| ControlFlow::Continue(());
        solver.solve_observed(&far(), cart::Start::Warm, &cart::SETTINGS, go_on).unwrap();
        for params in [doomed(), cart::Params::DEFAULT] {
            write!([0; 256].as_mut_slice(), "{}", solver.solve(&params).unwrap_err()).unwrap();
        }
        disc::Solver::new().solve(&disc::Params { target: [3.0, 4.0], radius: 1.0 }).unwrap();
        black_box(affine::evaluate(&affine::Params::DEFAULT));
    });
    assert_eq!(count, 0);
}
