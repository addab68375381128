//! Values from the fuzzer's bytes, most of them near enough to each other to interact.

use arbitrary::{Result, Unstructured};
use fip_dll::{BitRate, Duration, Frame, Framing, Identifier, IdentifierList, Message};
use fip_dll::{MAX_DATA_LEN, MAX_MESSAGE_LEN, MessageAddress, Parity, Priority, Requests, Timing};

/// A usual timing, or any that is allowed.
pub fn timing(u: &mut Unstructured<'_>) -> Result<Timing> {
    let usual = [Timing::MBPS_1, Timing::MBPS_2_5, Timing::KBPS_31_25, Timing::SLOW_FIP];
    let mut timing = *u.choose(&usual)?;
    if rarely(u)? {
        let rate = BitRate::new(u.int_in_range(1_000..=25_000_000)?).expect("a rate in range");
        let turnaround = rate.duration_of_bits(u.int_in_range(2..=100)?);
        let silence = turnaround + Duration::from_nanos(u.int_in_range(1..=1 << 23)?);
        let framing = if u.arbitrary()? { Framing::NfC } else { Framing::Iec };
        timing = Timing::new(rate, turnaround, silence).expect("delays in range");
        timing = timing.with_framing(framing).with_retries(u.arbitrary()?);
    }
    Ok(timing)
}

/// True for one byte in 16, and never once the input has run out.
pub fn rarely(u: &mut Unstructured<'_>) -> Result<bool> {
    Ok(u.arbitrary::<u8>()? >= 0xF0)
}

/// Mostly a few hundred to a few thousand bit times, and sometimes anything.
pub fn duration(u: &mut Unstructured<'_>, timing: &Timing) -> Result<Duration> {
    Ok(match u.arbitrary::<u8>()? {
        0xFF => Duration::MAX,
        0xFE => Duration::from_nanos(u.arbitrary()?),
        root => timing.rate().duration_of_bits(u32::from(root).pow(2)),
    })
}

/// Mostly one of `known`.
pub fn identifier(u: &mut Unstructured<'_>, known: &[Identifier]) -> Result<Identifier> {
    let byte = u.arbitrary::<u8>()?;
    Ok(match byte {
        0xF0.. => Identifier(u.arbitrary()?),
        _ if known.is_empty() => Identifier(byte.into()),
        _ => known[usize::from(byte) % known.len()],
    })
}

/// Mostly one of `known` on this segment, or everyone.
pub fn address(u: &mut Unstructured<'_>, known: &[Identifier]) -> Result<MessageAddress> {
    Ok(match u.arbitrary::<u8>()? {
        0xF0.. => MessageAddress::BROADCAST,
        0xE0.. => MessageAddress::new(identifier(u, known)?, u.arbitrary()?),
        _ => MessageAddress::local(identifier(u, known)?),
    })
}

/// Either priority.
pub fn priority(u: &mut Unstructured<'_>) -> Result<Priority> {
    Ok(if u.arbitrary()? { Priority::Urgent } else { Priority::Normal })
}

/// Mostly up to `limit` bytes of the input. Sometimes about `limit` bytes, or too many, at no cost.
pub fn bytes<'a>(u: &mut Unstructured<'a>, limit: usize) -> Result<&'a [u8]> {
    static FILLER: [u8; 1024] = {
        let (mut bytes, mut index) = ([0; 1024], 0);
        while index < bytes.len() {
            bytes[index] = index as u8;
            index += 1;
        }
        bytes
    };
    let len = match usize::from(u.arbitrary::<u8>()?) {
        0xFF => return Ok(&FILLER),
        near @ 0xF8.. => return Ok(&FILLER[..(limit + near).saturating_sub(0xFC).min(1024)]),
        short @ 0x90.. => short % 8,
        len => len,
    };
    u.bytes(len.min(limit).min(u.len()))
}

/// Any frame, even one too long for the wire.
pub fn frame<'a>(u: &mut Unstructured<'a>, known: &[Identifier]) -> Result<Frame<'a>> {
    let choice = u.arbitrary::<u8>()?;
    let parity = if choice & 0x10 == 0 { Parity::Even } else { Parity::Odd };
    let priority = if choice & 0x10 == 0 { Priority::Normal } else { Priority::Urgent };
    let requests = Requests {
        variables: (choice & 0x20 != 0).then_some(priority),
        message: choice & 0x40 != 0,
    };
    Ok(match choice & 0x0F {
        0..=2 => Frame::IdDat(identifier(u, known)?),
        3..=4 => Frame::IdMsg(identifier(u, known)?),
        5 => Frame::IdRq(priority, identifier(u, known)?),
        6..=8 => Frame::RpDat(requests, bytes(u, MAX_DATA_LEN)?),
        9 => Frame::RpRq(priority, IdentifierList::new(bytes(u, MAX_DATA_LEN)?.as_chunks().0)),
        10 => Frame::RpMsgNoAck(message(u, known)?),
        11..=12 => Frame::RpMsgAck(parity, message(u, known)?),
        13 => Frame::RpAckPositive(parity),
        14 => Frame::RpAckNegative(parity),
        _ => Frame::RpFin,
    })
}

fn message<'a>(u: &mut Unstructured<'a>, known: &[Identifier]) -> Result<Message<'a>> {
    let (destination, source) = (address(u, known)?, address(u, known)?);
    Ok(Message { destination, source, data: bytes(u, MAX_MESSAGE_LEN)? })
}
