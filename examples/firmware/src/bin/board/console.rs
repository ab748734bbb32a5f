//! Text and an exit status, by semihosting. `ufmt` stands in for `core::fmt`, which can panic.

use cortex_m_semihosting::{debug, hio};
use ufmt::{uWrite, uwrite};

/// The standard output of the debugger, or of QEMU.
pub struct Console(hio::HostStream);

impl Console {
    pub fn open() -> Option<Self> {
        hio::hstdout().ok().map(Self)
    }

    /// Writes a label and whole numbers: the code that prints floats would take much flash.
    #[inline(never)]
    pub fn line(&mut self, label: &str, numbers: &[i32]) -> Option<()> {
        self.write_str(label).ok()?;
        numbers.iter().try_for_each(|number| uwrite!(self, " {}", number)).ok()?;
        self.write_str("\n").ok()
    }
}

impl uWrite for Console {
    type Error = ();

    fn write_str(&mut self, text: &str) -> Result<(), ()> {
        self.0.write_all(text.as_bytes())
    }
}

/// Ends the emulation, or on a board halts.
pub fn exit(success: bool) -> ! {
    debug::exit(if success { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    loop {
        cortex_m::asm::wfi();
    }
}
