/* QEMU's MPS2 AN386. Put the addresses and sizes of your own chip here. */
MEMORY
{
    FLASH : ORIGIN = 0x00000000, LENGTH = 4M
    RAM : ORIGIN = 0x20000000, LENGTH = 256K
}
