//! A drawing of the macrocycle: one row a microcycle, with time from left to right.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use fip_dll::Duration;
use fip_dll::plan::{Microcycle, Plan};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::{macrocycle_range, percent};
use crate::network::Schedule;
use crate::terminal::printable;

/// Past either limit only the first microcycles are drawn, and the drawing says so.
const MAX_ROWS: usize = 500;
const MAX_BARS: usize = 20_000;

// In pixels.
const WIDTH: f64 = 1120.0;
const LEFT: f64 = 60.0;
const CHART_WIDTH: f64 = 980.0;
const TOP: f64 = 100.0;
const LINE: f64 = 20.0;
/// Of the monospaced font.
const CHARACTER_WIDTH: f64 = 7.3;
const LEGEND_COLUMNS: usize = 4;
const COLUMN_WIDTH: f64 = (WIDTH - LEFT) / LEGEND_COLUMNS as f64;

const FREE: &str = "#e9ecef";
/// Light enough for black text.
const COLOURS: [&str; 11] = [
    "#77aadd", "#ee8866", "#44bb99", "#eedd88", "#c2a5cf", "#99ddff", "#ffaabb", "#bbcc33",
    "#d9a55b", "#a6dba0", "#cc88bb",
];

pub(super) fn draw(schedule: &Schedule<'_>, plan: &Plan<'_>) -> Result<String, fmt::Error> {
    let mut bars = 0;
    let has_room = |cycle: &Microcycle<'_>| {
        bars += cycle.scans().len();
        bars <= MAX_BARS
    };
    let rows = plan.microcycles().take(MAX_ROWS).take_while(has_room).count().max(1);
    let row_height = match rows {
        ..=4 => 4.0 * LINE,
        5..=8 => 2.0 * LINE,
        9..=64 => LINE,
        _ => 5.0,
    };
    let (fills, legend) = colours(schedule, plan);
    let mut drawing = Drawing { schedule, plan, fills, rows, row_height, body: String::new() };
    drawing.heading()?;
    drawing.axis()?;
    plan.microcycles()
        .take(rows)
        .enumerate()
        .try_for_each(|(row, cycle)| drawing.row(row, cycle))?;
    let height = drawing.legend(legend)?;
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" \
         viewBox=\"0 0 {WIDTH} {height}\" font-family=\"monospace\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{}</svg>\n",
        drawing.body
    ))
}

struct Drawing<'a> {
    schedule: &'a Schedule<'a>,
    plan: &'a Plan<'a>,
    /// For each task.
    fills: Vec<&'static str>,
    rows: usize,
    row_height: f64,
    body: String,
}

impl Drawing<'_> {
    fn heading(&mut self) -> fmt::Result {
        let (plan, count) = (self.plan, self.plan.microcycles().len());
        let microcycle = plan.microcycle();
        let mut cycles = if plan.is_asynchronous() {
            let length = macrocycle_range(plan);
            format!("Macrocycle of {length}: {count} × at most {microcycle}, asynchronous")
        } else {
            format!("Macrocycle of {}: {count} × {microcycle}", plan.macrocycle())
        };
        if self.rows < count {
            write!(cycles, ", of which the first {} are drawn", self.rows)?;
        }
        writeln!(
            self.body,
            r#"<text x="{LEFT}" y="30" font-size="16" font-weight="bold">{cycles}</text>"#
        )?;
        self.text((LEFT, 48.0), "start", &fitted(&self.schedule.network.title(), WIDTH - LEFT))?;
        self.text((LEFT, 64.0), "start", &figures(self.schedule, plan))?;
        self.text((WIDTH - 16.0, TOP - 16.0), "end", "load")
    }

    fn axis(&mut self) -> fmt::Result {
        let length = self.plan.microcycle().as_nanos();
        let steps = (0..).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let step = steps.take(45).find(|step| length / step <= 10).unwrap_or(length);
        for time in (0..=length / step).map(|tick| Duration::from_nanos(tick * step)) {
            let x = LEFT + self.pixels(time);
            writeln!(self.body, r#"<path d="M{x:.1} {}v6" stroke="gray"/>"#, TOP - 7.0)?;
            self.text((x, TOP - 16.0), "middle", &time.to_string())?;
        }
        Ok(())
    }

    fn row(&mut self, row: usize, cycle: Microcycle<'_>) -> fmt::Result {
        let y = TOP + row as f64 * self.row_height;
        let (middle, is_tall) = (y + self.row_height / 2.0, self.row_height >= LINE);
        let height = self.row_height - if is_tall { 2.0 } else { 1.0 };
        if is_tall || row.is_multiple_of(10) {
            self.text((LEFT - 8.0, middle), "end", &row.to_string())?;
            self.text(
                (WIDTH - 16.0, middle),
                "end",
                &percent(cycle.load(), self.plan.microcycle()),
            )?;
        }
        // An asynchronous microcycle ends where the most aperiodic traffic that it can have does.
        let scans_end = self.plan.microcycle() - cycle.free();
        let free = cycle.longest() - scans_end;
        let (x, width) = (LEFT + self.pixels(scans_end), self.pixels(free));
        self.bar((x, y), (width, height), FREE, &format!("{free} free"))?;

        for scan in cycle.scans() {
            let (x, width) = (LEFT + self.pixels(scan.offset), self.pixels(scan.duration));
            let name = printable(self.schedule.name(scan.task));
            let tip = format!("{name}: {} at {}", scan.duration, scan.offset);
            let gap = if width > 4.0 { 1.0 } else { 0.0 };
            self.bar((x, y), (width - gap, height), self.fills[scan.task], &tip)?;
            if is_tall {
                self.label((x + width / 2.0, middle - 1.0), (width, height), &name)?;
            }
        }
        Ok(())
    }

    /// Writes a name across a bar, or up it if it is narrow, unless too little would be left of it.
    fn label(
        &mut self,
        (x, y): (f64, f64),
        (width, height): (f64, f64),
        name: &str,
    ) -> fmt::Result {
        let is_upright = height > width && fitted(name, width - 3.0) != name;
        let label = fitted(name, if is_upright { height } else { width } - 3.0);
        if (label != name && label.width() <= 6) || (is_upright && width < 11.0) {
            return Ok(());
        }
        let angle = if is_upright { -90 } else { 0 };
        write!(self.body, r#"<g transform="rotate({angle} {x:.1} {y})">"#)?;
        self.text((x, y), "middle", &label)?;
        writeln!(self.body, "</g>")
    }

    /// Returns the height of the whole drawing.
    fn legend(&mut self, mut entries: Legend) -> Result<f64, fmt::Error> {
        let is_asynchronous = self.plan.is_asynchronous();
        let free = if is_asynchronous {
            "aperiodic traffic, at the most"
        } else {
            "free for aperiodic traffic"
        };
        entries.push((FREE, free.into()));
        let microcycle = self.plan.microcycle();
        if self.plan.microcycles().any(|cycle| cycle.load() + cycle.free() < microcycle) {
            entries.push(("none", "white: a gap that avoids jitter".into()));
        }
        let (top, mut y) = (TOP + self.rows as f64 * self.row_height + LINE, 0.0);
        for (index, (fill, label)) in entries.into_iter().enumerate() {
            let x = LEFT + (index % LEGEND_COLUMNS) as f64 * COLUMN_WIDTH;
            y = top + (index / LEGEND_COLUMNS) as f64 * LINE;
            self.bar((x, y), (14.0, 14.0), fill, &label)?;
            self.text((x + 20.0, y + 7.0), "start", &label)?;
        }
        Ok(y + 2.0 * LINE)
    }

    fn pixels(&self, time: Duration) -> f64 {
        CHART_WIDTH * time.as_nanos() as f64 / self.plan.microcycle().as_nanos() as f64
    }

    fn bar(
        &mut self,
        (x, y): (f64, f64),
        (width, height): (f64, f64),
        fill: &str,
        tip: &str,
    ) -> fmt::Result {
        write!(
            self.body,
            r#"<rect x="{x:.2}" y="{y}" width="{width:.2}" height="{height}" fill="{fill}">"#
        )?;
        writeln!(self.body, "<title>{}</title></rect>", escaped(tip))
    }

    /// `y` is the middle of the line.
    fn text(&mut self, (x, y): (f64, f64), anchor: &str, text: &str) -> fmt::Result {
        let (y, text) = (y + 4.0, escaped(text));
        writeln!(self.body, r#"<text x="{x:.1}" y="{y}" text-anchor="{anchor}">{text}</text>"#)
    }
}

/// The margin, the worst jitter and the worst response time of each kind, in one line.
fn figures(schedule: &Schedule<'_>, plan: &Plan<'_>) -> String {
    let jitter = plan.tasks().map(|planned| planned.jitter()).max().unwrap_or_default();
    let mut line = format!("margin {} a scan; jitter up to {jitter}", plan.margin().per_scan);
    let mut worst = BTreeMap::new();
    for response in schedule.responses(plan) {
        let bound = worst.entry(response.traffic).or_insert(Duration::ZERO);
        *bound = response.bound.unwrap_or(Duration::MAX).max(*bound);
    }
    for (traffic, bound) in worst {
        line += &match bound {
            Duration::MAX => format!("; {} response unbounded", traffic.name()),
            _ => format!("; {} response within {bound}", traffic.name()),
        };
    }
    line
}

/// Each entry's colour and text.
type Legend = Vec<(&'static str, String)>;

/// A colour for each task: its own if there are enough, or else its period's.
fn colours(schedule: &Schedule<'_>, plan: &Plan<'_>) -> (Vec<&'static str>, Legend) {
    let periods = plan.tasks().map(|planned| planned.task().period());
    if periods.len() <= COLOURS.len() {
        let labels = periods.enumerate().map(|(task, period)| {
            let period = format!(" ({period})");
            let room = COLUMN_WIDTH - 30.0 - period.width() as f64 * CHARACTER_WIDTH;
            fitted(schedule.name(task), room) + &period
        });
        return (COLOURS.to_vec(), COLOURS.into_iter().zip(labels).collect());
    }
    let mut counts = BTreeMap::<Duration, usize>::new();
    periods.clone().for_each(|period| *counts.entry(period).or_default() += 1);
    let fill = |period| COLOURS[counts.range(..period).count() % COLOURS.len()];
    let entry = |(&period, count)| (fill(period), format!("{count} with a period of {period}"));
    (periods.map(fill).collect(), counts.iter().map(entry).collect())
}

/// As much of `text` as fits in `pixels`, with its control characters spelt out.
fn fitted(text: &str, pixels: f64) -> String {
    let (text, mut room) = (printable(text), (pixels / CHARACTER_WIDTH) as usize);
    if text.width() <= room {
        return text;
    }
    let fits = |character: &char| {
        room = room.saturating_sub(character.width().unwrap_or(1));
        room > 0
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// For the content of an element. `text` has no control characters.
fn escaped(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    // XML has no way to write these two.
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}
