//! How deep the stack has been.

unsafe extern "C" {
    static _stack_start: u32;
    static _stack_end: u32;
}

/// The bytes of stack used since the reset, at which `cortex-m-rt` painted all of it.
pub(crate) fn peak() -> usize {
    let (mut lowest, top) = (&raw const _stack_end, &raw const _stack_start);
    // SAFETY: the linker script puts both symbols in RAM, aligned, and `lowest` stays between them.
    while lowest < top && unsafe { lowest.read_volatile() } == cortex_m_rt::STACK_PAINT_VALUE {
        lowest = lowest.wrapping_add(1);
    }
    top.addr() - lowest.addr()
}
