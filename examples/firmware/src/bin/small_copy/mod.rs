//! Copying and clearing a byte at a time, in place of the toolchain's faster routines, which take up
//! to 1.4 KiB. Leave this file out if you have the flash.

core::arch::global_asm!(
    r#"
    .macro entry name
    .global \name
    .thumb_func
    \name:
    .endm

    .section .text.small_copy, "ax"

    // r0: to, r1: from, r2: length
    entry __aeabi_memcpy
    entry __aeabi_memcpy4
    entry __aeabi_memcpy8
0:  subs r2, #1
    bcc 2f
    ldrb r3, [r1, r2]
    strb r3, [r0, r2]
    b 0b

    // r0: to, r1: length
    entry __aeabi_memclr
    entry __aeabi_memclr4
    entry __aeabi_memclr8
    movs r3, #0
1:  subs r1, #1
    bcc 2f
    strb r3, [r0, r1]
    b 1b

2:  bx lr
    "#
);
