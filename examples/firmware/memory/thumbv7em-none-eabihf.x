/* QEMU's mps2-an386. Its second bank of RAM stands in for tightly coupled memory. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 256K
  RAM   : ORIGIN = 0x20000000, LENGTH = 64K
  BANK2 : ORIGIN = 0x21000000, LENGTH = 64K
}

SECTIONS
{
  .bank2 (NOLOAD) : { *(.bank2) } > BANK2
}
