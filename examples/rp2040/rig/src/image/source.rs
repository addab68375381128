//! Where in the source an instruction comes from.

use addr2line::Loader;

use super::Image;

pub struct Source {
    /// The function that it was written in, then each that this was inlined into.
    pub functions: Vec<String>,
    /// Its file and line.
    pub line: String,
}

impl Image {
    /// Looks `address` up in the debug information. Without any, both fields name its symbol.
    pub fn source(&self, address: u32) -> Source {
        let (mut functions, mut line) = (Vec::new(), None);
        let debug = self.debug.get_or_init(|| Loader::new(&self.path).ok()).as_ref();
        let mut frames = debug.and_then(|debug| debug.find_frames(address.into()).ok());
        while let Some(Ok(Some(frame))) = frames.as_mut().map(|frames| frames.next()) {
            let place = frame.location.and_then(|place| Some((place.file?, place.line?)));
            // A line of a library, such as that of `wrapping_add`, says less than its caller's.
            let libraries = ["/library/core/", "/registry/src/"];
            if place.is_some_and(|(file, _)| libraries.iter().any(|name| file.contains(name))) {
                continue;
            }
            line = line.or(place.map(|(file, line)| {
                format!("{}:{line}", file.rsplit_once("src/").map_or(file, |(_, short)| short))
            }));
            functions.extend(frame.function.and_then(|f| Some(f.demangle().ok()?.into_owned())));
        }
        let symbol = self.function_at(address).unwrap_or("no function");
        if functions.last().is_none_or(|outermost| outermost != symbol) {
            functions.push(symbol.to_owned());
        }
        Source { functions, line: line.unwrap_or_else(|| symbol.to_owned()) }
    }

    /// An address with its place in the source, for messages.
    pub fn describe(&self, address: u32) -> String {
        format!("{address:#010x} ({})", self.source(address).line)
    }
}
