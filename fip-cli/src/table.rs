//! Rows of text in columns.

use unicode_width::UnicodeWidthStr;

use crate::terminal::printable;

/// Lines up `rows` under `headings`. A heading that starts with `>` aligns its column to the right.
/// Control characters in the cells are escaped.
pub(crate) fn table<const N: usize>(
    headings: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let mut lines = vec![headings.map(|heading| heading.trim_start_matches('>').to_owned())];
    lines.extend(rows.into_iter().map(|row| row.map(|cell| printable(&cell))));
    let width = |column: usize| lines.iter().map(|line| line[column].width()).max().unwrap_or(0);
    let widths: [usize; N] = std::array::from_fn(width);

    let mut text = String::new();
    for line in &lines {
        for ((cell, width), heading) in line.iter().zip(widths).zip(headings) {
            let padding = " ".repeat(width - cell.width());
            let (left, right) =
                if heading.starts_with('>') { (&padding, cell) } else { (cell, &padding) };
            text.extend([left, right, "  "]);
        }
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
    }
    text
}
