/* What both emulated boards have. Put your part's figures here.
   The `no-panic` image holds every call of every crate, and is never run. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = DEFINED(never_run) ? 16M : 256K
  RAM   : ORIGIN = 0x20000000, LENGTH = 16K
}
