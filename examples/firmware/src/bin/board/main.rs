//! The firmware: runs the closed loop, and writes one line for each step to the debugger's console.
//!
//! ```text
//! solved INSTRUCTIONS ITERATIONS FORCE CART POLE
//! failed INSTRUCTIONS ITERATIONS REASON
//! stack BYTES
//! ```
#![no_std]
#![no_main]

mod console;
mod gauges;

use console::Console;
use core::panic::PanicInfo;
use cortex_m_rt::entry;
use gauges::Stopwatch;
use karush_firmware::mpc::{self, Failure};
use karush_firmware::{ClosedLoop, STEPS, readings};
use static_cell::ConstStaticCell;

static SOLVER: ConstStaticCell<mpc::Solver> = ConstStaticCell::new(mpc::Solver::new());

/// The board has 32 interrupts, and none is enabled. A chip's own crate supplies this and `device.x`.
#[unsafe(no_mangle)]
#[unsafe(link_section = ".vector_table.interrupts")]
static __INTERRUPTS: [usize; 32] = [0; 32];

#[entry]
fn main() -> ! {
    console::exit(run().is_some())
}

fn run() -> Option<()> {
    let mut console = Console::open()?;
    let mut stopwatch = Stopwatch::new(cortex_m::Peripherals::take()?.SYST);
    let mut control = ClosedLoop::new(SOLVER.try_take()?);

    for step in 0..=STEPS {
        stopwatch.restart();
        let result = if step < STEPS { control.step() } else { control.misread() };
        let instructions = stopwatch.instructions()? as i32;
        match result {
            Ok(solution) => {
                let ([force, cart, pole], report) = (readings(solution), &solution.report);
                console.line("solved", &[instructions, report.iterations as i32, force, cart, pole])
            }
            Err(Failure { reason, report, .. }) => {
                console.line("failed", &[instructions, report.iterations as i32, reason as i32])
            }
        }?;
    }
    console.line("stack", &[gauges::peak_stack() as i32])
}

/// Nothing calls this, so the linker drops it.
#[panic_handler]
fn panic(_: &PanicInfo) -> ! {
    console::exit(false)
}
