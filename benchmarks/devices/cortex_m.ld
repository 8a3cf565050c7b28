/* QEMU loads the whole program into the board's first memory, so nothing is copied at reset. */
SECTIONS {
    .text 0 : { KEEP(*(.vectors)) *(.text*) *(.rodata*) }
    .data 0x20000000 : { *(.data*) *(.bss*) }
    stack_top = 0x20010000;
}
