//! What the emulated board and the program that plays its bus say to each other.

/// A kind, a number (a time, where no other is named) and a byte.
#[derive(Clone, Copy)]
pub(crate) struct Record(pub(crate) u8, pub(crate) u64, pub(crate) u8);

impl Record {
    pub(crate) const LEN: usize = 10;

    /// To the board: the line changed to this level.
    pub(crate) const EDGE: u8 = b'E';
    /// To the board: its controller has heard a frame begin.
    pub(crate) const FRAME_START: u8 = b'[';
    /// To the board: the frame has ended. A record follows for each byte, with how many come after.
    pub(crate) const FRAME_END: u8 = b']';
    /// To the board: time has come this far. It answers in kind, with its deadline.
    pub(crate) const TIME: u8 = b'T';
    /// To the board: stop. It answers in kind, with the bytes of stack that it used.
    pub(crate) const QUIT: u8 = b'Q';
    /// Either way: a byte on the serial line.
    pub(crate) const SERIAL: u8 = b'S';
    /// From the board: a byte of the transmission that starts at this time. To it: the last has left.
    pub(crate) const TRANSMIT: u8 = b'X';
    /// From the board: the UART now runs at this many baud.
    pub(crate) const BAUD_RATE: u8 = b'B';
    /// From the board: a byte written to this address of its non-volatile memory.
    pub(crate) const STORE: u8 = b'M';

    pub(crate) fn to_bytes(self) -> [u8; Self::LEN] {
        let mut bytes = [0, 0, 0, 0, 0, 0, 0, 0, self.0, self.2];
        bytes[..8].copy_from_slice(&self.1.to_le_bytes());
        bytes
    }

    pub(crate) fn from_bytes([number @ .., kind, byte]: [u8; Self::LEN]) -> Self {
        Self(kind, u64::from_le_bytes(number), byte)
    }
}
