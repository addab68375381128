//! Where the first core's cycles go: in sum, and instruction by instruction.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;

use crate::chip::Executed;
use crate::image::{Image, Source};

const ROWS: usize = 30;

struct Counted {
    source: Source,
    cycles: u64,
}

pub struct Profiler<'a> {
    image: &'a Image,
    window: Range<u64>,
    by_address: HashMap<u32, Counted>,
    total: u64,
    /// Where the trace goes, or the first error in writing it.
    trace: io::Result<Option<BufWriter<File>>>,
}

impl<'a> Profiler<'a> {
    pub fn new(image: &'a Image, window: Range<u64>, trace: Option<File>) -> Self {
        let trace = Ok(trace.map(BufWriter::new));
        Self { image, window, by_address: HashMap::new(), total: 0, trace }
    }

    pub fn record(&mut self, now: u64, Executed { address, cycles }: Executed) {
        if !self.window.contains(&now) {
            return;
        }
        let unseen = || Counted { source: self.image.source(address), cycles: 0 };
        let counted = self.by_address.entry(address).or_insert_with(unseen);
        counted.cycles += u64::from(cycles);
        if let Ok(Some(file)) = &mut self.trace {
            let (Source { functions, line }, total) = (&counted.source, self.total);
            let functions = functions.join(" < ");
            let written = writeln!(file, "{now}\t{total}\t{address:08x}\t{line}\t{functions}");
            if let Err(error) = written {
                self.trace = Err(error);
            }
        }
        self.total += u64::from(cycles);
    }

    pub fn finish_trace(self) -> io::Result<()> {
        self.trace?.map_or(Ok(()), |mut file| file.flush())
    }

    pub fn print(&self) {
        self.print_table("symbol", |source| source.functions.last().into_iter().collect());
        self.print_table("function, with all that is inlined into it", |source| {
            let mut functions: Vec<_> = source.functions.iter().collect();
            functions.sort();
            functions.dedup();
            functions
        });
        self.print_table("line", |source| vec![&source.line]);
    }

    fn print_table(&self, title: &str, keys: impl Fn(&Source) -> Vec<&String>) {
        let mut sums = HashMap::<&String, u64>::new();
        for counted in self.by_address.values() {
            for key in keys(&counted.source) {
                *sums.entry(key).or_default() += counted.cycles;
            }
        }
        let mut rows: Vec<_> = sums.into_iter().map(|(key, cycles)| (cycles, key)).collect();
        rows.sort_by(|a, b| b.cmp(a));
        println!("\n{:>10}         cycles by {title}", self.total);
        for (cycles, key) in rows.into_iter().take(ROWS) {
            println!("{cycles:>10} {:>5.1}%  {key}", 100.0 * cycles as f64 / self.total as f64);
        }
    }
}
