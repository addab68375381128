/* Runs everything from RAM, because a miss in the flash cache takes longer than a bit.
 *
 * Code stays in flash only if it is in the section `.startup`, or is named under `.startup` below.
 * The symbols are the ones that cortex-m-rt's own script defines. */

MEMORY {
    BOOT2 : ORIGIN = 0x10000000, LENGTH = 256
    /* The last two sectors of a Pico's 2 MiB are the gateway's settings. */
    FLASH : ORIGIN = 0x10000100, LENGTH = 2048K - 256 - 8K
    RAM   : ORIGIN = 0x20000000, LENGTH = 264K
}

ENTRY(Reset);
EXTERN(BOOT2 __RESET_VECTOR __EXCEPTIONS __INTERRUPTS DefaultHandler);

PROVIDE(NonMaskableInt = DefaultHandler);
PROVIDE(SVCall = DefaultHandler);
PROVIDE(PendSV = DefaultHandler);
PROVIDE(SysTick = DefaultHandler);
PROVIDE(HardFault = DefaultHandler);
PROVIDE(__pre_init = DefaultPreInit);
INCLUDE device.x

_stack_start = ORIGIN(RAM) + LENGTH(RAM);

SECTIONS {
    .boot2 : { KEEP(*(.boot2)); } > BOOT2

    .vector_table : {
        __vector_table = .;
        LONG(_stack_start);
        KEEP(*(.vector_table.reset_vector));
        KEEP(*(.vector_table.exceptions));
        KEEP(*(.vector_table.interrupts));
    } > FLASH

    .startup : ALIGN(4) {
        *(.Reset .text.DefaultPreInit .startup .startup.*);
        *(.text.*rp2040_hal*clocks* .text.*rp2040_hal*pll* .text.*rp2040_hal*xosc*);
        /* An image's `set_up` builds its machine, and adds its variables, before it listens. */
        *(.text.*6set_up* .text.*SlotTable*add*);
        /* This board's clock is never set back. */
        *(.text.*set_clock_back* .text.*forget_ages*);
        /* A panic stops the node, so its way there need not be fast. */
        *(.text.*4core9panicking* .text.*4core3fmt* .text.*core..fmt..*);
        . = ALIGN(4);
    } > FLASH

    /* The ring is aligned to its size, so it goes first and wastes no RAM. */
    .ring (NOLOAD) : { *(.ring); } > RAM

    /* The reset handler copies all of this from flash. */
    .text : ALIGN(4) {
        __sdata = .;
        *(.text .text.* .HardFault.*);
        *(.rodata .rodata.*);
        *(.data .data.*);
        . = ALIGN(4);
        __edata = .;
    } > RAM AT > FLASH
    __sidata = LOADADDR(.text);

    .bss (NOLOAD) : ALIGN(4) {
        __sbss = .;
        *(SORT_BY_ALIGNMENT(.bss*) COMMON);
        . = ALIGN(4);
        __ebss = .;
        *(.uninit .uninit.*);
        . = ALIGN(4);
        _stack_end = .;
    } > RAM

    /DISCARD/ : { *(.ARM.exidx .ARM.exidx.* .ARM.extab.*); }
}
