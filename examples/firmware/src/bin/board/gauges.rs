//! Measures instructions and stack.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;

/// QEMU's timer runs at 25 MHz, and with `-icount shift=0` an instruction takes a nanosecond.
/// On a chip, a tick is one cycle.
const INSTRUCTIONS_PER_TICK: u32 = 40;

/// The timer counts down from here.
const MOST_TICKS: u32 = 0x00ff_ffff;

/// The SysTick timer.
pub struct Stopwatch(SYST);

impl Stopwatch {
    pub fn new(mut timer: SYST) -> Self {
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(MOST_TICKS);
        timer.enable_counter();
        Self(timer)
    }

    pub fn restart(&mut self) {
        self.0.clear_current();
    }

    /// The instructions since `restart`, unless they are too many to count.
    pub fn instructions(&mut self) -> Option<u32> {
        let ticks = MOST_TICKS - SYST::get_current();
        (!self.0.has_wrapped()).then_some(ticks * INSTRUCTIONS_PER_TICK)
    }
}

/// The most bytes of stack used since the reset, at which `cortex-m-rt` painted all free memory.
pub fn peak_stack() -> usize {
    unsafe extern "C" {
        static _stack_start: u32;
    }
    let mut word = cortex_m_rt::heap_start();
    // SAFETY: the search goes up through RAM, and stops in the frame of `main` at the latest.
    while unsafe { word.read_volatile() } == cortex_m_rt::STACK_PAINT_VALUE {
        word = word.wrapping_add(1);
    }
    (&raw const _stack_start).addr() - word.addr()
}
