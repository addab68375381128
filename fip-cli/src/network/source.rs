//! The text of a network file: reading it within limits, parsing it, and pointing at its lines.

use std::fmt::Display;
use std::io::Read;

use anyhow::{Context, Error, Result, anyhow, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::Deserialize;
use toml::de::{DeTable, DeValue, Deserializer};
use toml_parser::lexer::TokenKind;

use super::file::File;
use super::place::Place;

const VERSION: i64 = 1;
const MAX_LEN: u64 = 1 << 20;
/// Each `[`, `{` or `.` can open a table, and the parser spends a kilobyte on one.
const MAX_OPENINGS: usize = 50_000;
/// The most characters of a line, or of a parser's message, to show.
const MAX_SHOWN: usize = 300;

pub(super) struct Source {
    name: String,
    text: String,
}

impl Source {
    /// Takes UTF-8, and UTF-16 with a byte-order mark.
    pub(super) fn read(name: String, input: impl Read) -> Result<Self> {
        let read = || {
            let mut builder = DecodeReaderBytesBuilder::new();
            let mut bytes = Vec::new();
            let decoded = builder.utf8_passthru(true).strip_bom(true).build(input);
            decoded.take(MAX_LEN + 1).read_to_end(&mut bytes)?;
            ensure!(bytes.len() as u64 <= MAX_LEN, "a network file may have at most 1 MiB");
            ensure!(!bytes.contains(&0), "this is not UTF-8 text, as a network file must be");
            Ok(bytes)
        };
        let bytes = read().with_context(|| name.clone())?;
        let mut text = String::from_utf8_lossy(&bytes).into_owned();
        if !text.contains('\n') {
            text = text.replace('\r', "\n");
        }
        let source = Self { name, text };
        source.screen(str::from_utf8(&bytes).is_ok())?;
        Ok(source)
    }

    /// Refuses what the parser would spend too much on, or explain badly.
    fn screen(&self, is_utf8: bool) -> Result<()> {
        let mut openings = 0;
        for token in toml_parser::Source::new(&self.text).lex() {
            let (start, end) = (token.span().start(), token.span().end());
            let text = self.text.get(start..end).unwrap_or_default();
            let problem = match token.kind() {
                // Another encoding does no harm there.
                TokenKind::Comment => None,
                _ if !is_utf8 && text.contains(char::REPLACEMENT_CHARACTER) => {
                    Some("this line is not UTF-8: save the file as UTF-8".into())
                }
                TokenKind::Dot | TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => {
                    openings += 1;
                    (openings > MAX_OPENINGS).then(|| {
                        format!("too many tables and lists: over {MAX_OPENINGS} brackets and dots")
                    })
                }
                TokenKind::Atom => text.chars().find_map(|character| match character {
                    '“' | '”' | '‘' | '’' | '„' | '«' => {
                        Some(format!("write \" in place of {character}"))
                    }
                    '`' => Some("a backtick is not TOML: is this from a Markdown page?".into()),
                    _ if character.is_whitespace() => {
                        Some(format!("write a plain space in place of {character:?}"))
                    }
                    _ => None,
                }),
                _ => None,
            };
            if let Some(problem) = problem {
                return Err(self.error(Place(start), problem));
            }
        }
        Ok(())
    }

    pub(super) fn parse(&self) -> Result<File> {
        let table = DeTable::parse(&self.text).map_err(|error| self.toml_error(&error))?;
        // First, since a later version's keys would only be called unknown.
        if let Some(version) = table.get_ref().get("version") {
            let number = match version.get_ref() {
                DeValue::Integer(number) => {
                    i64::from_str_radix(number.as_str(), number.radix()).ok()
                }
                other => other.as_str().and_then(|text| text.parse().ok()),
            };
            match number {
                Some(VERSION) => {}
                Some(later) if later > VERSION => {
                    let advice = format!(
                        "the file has version {later} of the format, and this fip reads version \
                         {VERSION}: install a later fip"
                    );
                    return Err(self.error(version, advice));
                }
                _ => return Err(self.error(version, format!("expected `version = {VERSION}`"))),
            }
        }
        File::deserialize(Deserializer::from(table)).map_err(|error| self.toml_error(&error))
    }

    fn toml_error(&self, error: &toml::de::Error) -> Error {
        let message = clipped(error.message()).replace(" field `", " key `");
        match error.span().filter(|span| *span != (0..0)) {
            Some(span) => self.error(Place(span.start), message),
            None => self.general_error(message),
        }
    }

    pub(super) fn name(&self) -> &str {
        &self.name
    }

    /// The number of the line, from 1.
    pub(super) fn line(&self, place: Place) -> usize {
        1 + self.text.bytes().take(place.0).filter(|&byte| byte == b'\n').count()
    }

    /// The message, then the line that it is about.
    pub(super) fn error(&self, place: impl Into<Place>, message: impl Display) -> Error {
        let number = self.line(place.into());
        let line = clipped(self.text.lines().nth(number - 1).unwrap_or_default());
        let line = line.replace('\t', " ");
        anyhow!("{}, line {number}: {message}\n{number:>5} | {line}", self.name)
    }

    pub(super) fn general_error(&self, message: impl Display) -> Error {
        anyhow!("{}: {message}", self.name)
    }
}

fn clipped(text: &str) -> String {
    match text.char_indices().nth(MAX_SHOWN) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
