//! Keeps count of what a reading skips, so that nothing is lost silently.

use anyhow::{Result, bail};

use crate::capture::text;

/// So many unreadable rows in a row are no longer a table.
const MAX_UNREADABLE_RUN: u32 = 100_000;

/// Counts the cells that were skipped.
#[derive(Default)]
pub(super) struct Unreadable {
    count: u64,
    first: Option<String>,
    /// Rows since a value was last read.
    pub(super) run: u32,
    /// The latest rows, if they had no time or no sample. They may yet prove to be a segment's
    /// header, or the empty row on which scopes end.
    rows: Option<Rows>,
}

struct Rows {
    count: u64,
    first: String,
    has_sample: bool,
}

impl Unreadable {
    #[inline]
    pub(super) fn next_row(&mut self) -> Result<()> {
        self.run += 1;
        if self.run >= MAX_UNREADABLE_RUN {
            self.count_rows();
            let cause = self.warning().unwrap_or_else(|| "they are blank".into());
            bail!("{MAX_UNREADABLE_RUN} rows in a row hold no sample; {cause}");
        }
        Ok(())
    }

    #[cold]
    pub(super) fn add(&mut self, line: u64, cell: &[u8]) {
        self.count += 1;
        self.first.get_or_insert_with(|| describe(line, cell));
    }

    pub(super) fn add_row(&mut self, line: u64, cell: &[u8], has_sample: bool) {
        let first = || Rows { count: 0, first: describe(line, cell), has_sample };
        self.rows.get_or_insert_with(first).count += 1;
    }

    pub(super) fn forget_rows(&mut self) {
        self.rows = None;
    }

    #[inline]
    pub(super) fn count_rows(&mut self) {
        if let Some(rows) = self.rows.take() {
            self.count += rows.count;
            self.first.get_or_insert(rows.first);
        }
    }

    pub(super) fn finish(mut self) -> Option<String> {
        self.rows.take_if(|rows| rows.count == 1 && !rows.has_sample);
        self.count_rows();
        self.warning()
    }

    fn warning(&self) -> Option<String> {
        let first = self.first.as_ref()?;
        Some(match self.count {
            1 => format!("skipped {first}, which is not a usable number"),
            count => format!("skipped {count} cells that are not usable numbers, first {first}"),
        })
    }
}

fn describe(line: u64, cell: &[u8]) -> String {
    format!("{} in line {line}", text::quoted(cell))
}
