//! A notation for what a node hears and does at 1 Mbit/s, where a turnaround is 14 µs, the silence
//! time 150 µs, and the longest activity 2,574 µs.
//!
//! A step is a sign and a time in µs. On two channels, `A`, `B` or `AB` comes before what is heard.
//!
//! | Sign | Step |
//! |---|---|
//! | `+` | a frame begins |
//! | `?`, `#`, `C` | a question ends: the usual one, another, the claim of station 0 |
//! | `=`, `L`, `M` | a value of 56 µs ends; a longer value; a message |
//! | `!`, `~` | damage ends; a frame that was cut short ends |
//! | `t`, `e` | a timeout; our transmission ends |
//! | `p` | a poll, noted as `>` and the start of the frame, if there is one |
//! | `q`, `v` | a [`Diary`] sends the usual question, or the value |
//! | `d` | the deadline is noted |
//! | `\|` | the notes so far are dropped |

use std::cell::RefCell;
use std::rc::Rc;

use fip_dll::{Channel, Damage, DualChannel, Frame, Identifier, Instant, LineError, Machine};
use fip_dll::{Message, MessageAddress, Parity, Requests, Timing, Transmit};

pub(crate) const TIMING: Timing = Timing::MBPS_1;
pub(crate) const X: Identifier = Identifier(0x0605);
pub(crate) const Y: Identifier = Identifier(0x0606);

const PORT: MessageAddress = MessageAddress::local(X);
const FRAMES: [(char, Frame<'_>); 6] = [
    ('?', Frame::IdDat(X)),
    ('#', Frame::IdDat(Y)),
    ('C', Frame::IdDat(Identifier(0x1400))),
    ('=', Frame::RpDat(Requests::NONE, &[7])),
    ('L', Frame::RpDat(Requests::NONE, &[7; 3])),
    ('M', Frame::RpMsgAck(Parity::Even, Message { destination: PORT, source: PORT, data: &[] })),
];
const CUT_SHORT: Damage = Damage::Line(LineError::CutShort);

fn frame_of(sign: char) -> Frame<'static> {
    FRAMES.iter().find(|(known, _)| *known == sign).expect("a known sign").1
}

/// What the script and its diaries share.
#[derive(Clone, Default)]
pub(crate) struct Notes {
    steps: Rc<RefCell<Vec<String>>>,
    /// The `q` or `v` that a diary is to act on.
    order: Rc<RefCell<Option<char>>>,
}

impl Notes {
    /// A diary that obeys these `orders`. Only one that `is_read` notes its inputs.
    pub(crate) fn diary(&self, orders: &'static str, is_read: bool) -> Diary {
        let steps = if is_read { self.steps.clone() } else { Rc::default() };
        Diary { notes: Self { steps, order: self.order.clone() }, orders }
    }

    fn note(&self, sign: char, at: Instant) {
        self.steps.borrow_mut().push(format!("{sign}{}", at.as_nanos() / 1_000));
    }

    pub(crate) fn text(&self) -> String {
        self.steps.borrow().join(" ")
    }

    /// Plays `script` to `node`, and returns the notes.
    pub(crate) fn play(&self, node: &mut impl Node, script: &str) -> String {
        for step in script.split_whitespace() {
            let (channels, rest) = step.split_at(step.find(|it| it != 'A' && it != 'B').unwrap());
            let sign = rest.chars().next().unwrap();
            let at = Instant::from_micros(rest[1..].parse().unwrap_or(0));
            node.tune(channels);
            match sign {
                '+' => node.handle_activity(at),
                '!' => node.handle_damage(at, Damage::Unspecified),
                '~' => node.handle_damage(at, CUT_SHORT),
                't' => node.handle_timeout(at),
                'e' => node.handle_transmit_end(at),
                'p' => node.poll_transmit(at).iter().for_each(|sent| self.note('>', sent.at)),
                'q' | 'v' => {
                    self.order.replace(Some(sign));
                    assert!(node.poll_transmit(at).is_some(), "{step} in {script}");
                }
                'd' => node.poll_deadline().iter().for_each(|&due| self.note('d', due)),
                '|' => self.steps.borrow_mut().clear(),
                _ => node.handle_frame(at, frame_of(sign)),
            }
        }
        self.text()
    }
}

/// A machine that notes what it is told, in the notation of the scripts.
pub(crate) struct Diary {
    notes: Notes,
    orders: &'static str,
}

impl Machine for Diary {
    fn handle_activity(&mut self, at: Instant) {
        self.notes.note('+', at);
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.notes.note(FRAMES.iter().find(|(_, known)| *known == frame).unwrap().0, end);
    }
    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.notes.note(if damage == CUT_SHORT { '~' } else { '!' }, end);
    }
    fn handle_transmit_end(&mut self, end: Instant) {
        self.notes.note('e', end);
    }
    fn handle_timeout(&mut self, _: Instant) {}
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        let order = self.notes.order.borrow_mut().take_if(|it| self.orders.contains(*it))?;
        Some(Transmit::new(now, frame_of(if order == 'q' { '?' } else { '=' })))
    }
    fn poll_deadline(&self) -> Option<Instant> {
        None
    }
}

/// What a script is played to.
pub(crate) trait Node: Machine {
    /// Names the channels of the next step.
    fn tune(&mut self, _channels: &str) {}
}

/// A dual channel, as a machine that hears on the channels last named.
pub(crate) struct Dual(pub(crate) DualChannel<Diary>, Vec<Channel>);

impl Dual {
    pub(crate) fn new(notes: &Notes) -> Self {
        Self(DualChannel::new(TIMING, notes.diary("qv", true)), Vec::new())
    }
}

impl Node for Dual {
    fn tune(&mut self, channels: &str) {
        self.1 = channels.chars().map(|it| Channel::BOTH[usize::from(it == 'B')]).collect();
    }
}

impl Machine for Dual {
    fn handle_activity(&mut self, at: Instant) {
        self.1.iter().for_each(|&channel| self.0.handle_activity(channel, at));
    }
    fn handle_frame(&mut self, end: Instant, frame: Frame<'_>) {
        self.1.iter().for_each(|&channel| self.0.handle_frame(channel, end, frame));
    }
    fn handle_damage(&mut self, end: Instant, damage: Damage) {
        self.1.iter().for_each(|&channel| self.0.handle_damage(channel, end, damage));
    }
    fn handle_transmit_end(&mut self, end: Instant) {
        self.0.handle_transmit_end(end);
    }
    fn handle_timeout(&mut self, now: Instant) {
        self.0.handle_timeout(now);
    }
    fn poll_transmit(&mut self, now: Instant) -> Option<Transmit<'_>> {
        self.0.poll_transmit(now)
    }
    fn poll_deadline(&self) -> Option<Instant> {
        self.0.poll_deadline()
    }
}

/// `count` rounds, a millisecond apart from `first` µs on.
pub(crate) fn rounds(first: u64, count: u64, round: impl Fn(u64) -> String) -> String {
    (0..count).map(|index| round(first + index * 1_000) + " ").collect()
}
