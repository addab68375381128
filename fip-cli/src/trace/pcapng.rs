//! Frames as a pcapng file, for Wireshark.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use fip_dll::ParseError;
use fip_phy::{Instant, LineError};
use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;

use super::sighting::Flaw;
use super::transaction::Entry;

pub(super) struct Pcapng {
    writer: PcapNgWriter<BufWriter<File>>,
    path: PathBuf,
}

impl Pcapng {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let create = || -> Result<_> {
            let mut writer = PcapNgWriter::new(BufWriter::new(File::create(path)?))?;
            let mut interface = InterfaceDescriptionBlock::new(DataLink::USER0, 0);
            interface
                .options
                .push(InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO));
            writer.write_pcapng_block(interface)?;
            Ok(writer)
        };
        Ok(Self { writer: create().with_context(|| failure(path))?, path: path.into() })
    }

    /// The packet is the frame from control to FCS. Its comment adds what the bytes do not say,
    /// for people and for the dissector, which reads the comment's start.
    pub(super) fn write(&mut self, entry: &Entry<'_>, meaning: &str) -> Result<()> {
        let identifier = entry.identifier().map_or(String::new(), |id| format!(" {id}"));
        let comment = format!("{}{identifier} {meaning}", entry.sighting.kind_name());
        let comment = comment.trim_end();
        let mut options = vec![EnhancedPacketOption::Common(CommonOption::Comment(comment.into()))];
        options.extend(entry.frame.err().and_then(error_flag).map(EnhancedPacketOption::Flags));
        let packet = EnhancedPacketBlock {
            interface_id: 0,
            timestamp: (entry.sighting.start - Instant::ZERO).into(),
            original_len: entry.sighting.bytes.len().try_into()?,
            data: entry.sighting.bytes.into(),
            options,
        };
        self.writer.write_pcapng_block(packet).map(drop).with_context(|| failure(&self.path))
    }

    pub(super) fn finish(self) -> Result<()> {
        self.writer.into_inner().flush().with_context(|| failure(&self.path))
    }
}

fn failure(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// The bit that pcapng has for such an error, so that Wireshark can filter on it.
fn error_flag(flaw: Flaw) -> Option<u32> {
    let bit = match flaw {
        Flaw::Frame(ParseError::BadFcs { .. }) => 24,
        Flaw::Line(LineError::TooLong) => 25,
        Flaw::Line(LineError::CutShort) | Flaw::Frame(ParseError::TooShort { .. }) => 26,
        Flaw::Line(LineError::OffByteBoundary) => 28,
        Flaw::Line(LineError::NoStartDelimiter | LineError::Inverted) => 29,
        Flaw::Line(_) => 31,
        Flaw::Frame(_) => return None,
    };
    Some(1 << bit)
}
