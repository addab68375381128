//! Draws the curves as one SVG of small panels.

const COLUMNS: usize = 3;
const CELL: (f64, f64) = (310.0, 250.0);
/// The corner and size of the plotting area in a cell.
const ORIGIN: (f64, f64) = (55.0, 45.0);
const AREA: (f64, f64) = (235.0, 150.0);

/// One style for each receiver. The second is thinner, so that both show where they coincide.
const CURVES: [&str; 2] = [
    r##"fill="none" stroke="#0072b2" stroke-width="4" stroke-linejoin="round""##,
    r##"fill="none" stroke="#e69f00" stroke-width="2" stroke-linejoin="round""##,
];
const POINT: &str = r##"r="4.5" fill="#222" stroke="white""##;
const GOAL: &str = r##"stroke="#555" stroke-dasharray="4 3""##;

/// For each amount of an impairment, the percentage of frames taken.
pub(crate) type Curve = Vec<(f64, f64)>;

/// One impairment.
#[derive(Clone, Copy)]
pub(crate) struct Panel {
    pub(crate) title: &'static str,
    pub(crate) unit: &'static str,
    pub(crate) ticks: &'static [f64],
    /// Where the tests require 99%.
    pub(crate) goals: &'static [f64],
    /// The percentage of frames that nanoFIP's receiver took in a logic simulator.
    pub(crate) nanofip: &'static [(f64, f64)],
}

impl Panel {
    pub(crate) fn range(&self) -> (f64, f64) {
        (self.ticks[0], self.ticks[self.ticks.len() - 1])
    }

    pub(crate) fn draw(&self, curves: &[Curve; 2]) -> Vec<String> {
        let ((first, last), (width, height)) = (self.range(), AREA);
        let x = |value: f64| ((value - first) / (last - first) * width * 10.0).round() / 10.0;
        let y = |share: f64| ((100.0 - share) * height / 10.0).round() / 10.0;
        let mut parts =
            vec![heading(self.title), text(width / 2.0, height + 37.0, "middle", self.unit)];
        for share in [0.0, 25.0, 50.0, 75.0, 100.0] {
            parts.push(format!(r##"<path d="M0 {}h{width}" stroke="#ddd"/>"##, y(share)));
            parts.push(text(-7.0, y(share) + 4.0, "end", &format!("{share}%")));
        }
        for &tick in self.ticks {
            parts.push(format!(r##"<path d="M{} {height}v5" stroke="#888"/>"##, x(tick)));
            parts.push(text(x(tick), height + 19.0, "middle", &tick.to_string()));
        }
        for &goal in self.goals {
            parts.push(format!(r#"<path d="M{} 0v{height}" {GOAL}/>"#, x(goal)));
        }
        for (curve, style) in curves.iter().zip(CURVES) {
            let points: Vec<_> =
                curve.iter().map(|&(at, share)| format!("{},{}", x(at), y(share))).collect();
            parts.push(format!(r#"<polyline points="{}" {style}/>"#, points.join(" ")));
        }
        for &(at, share) in self.nanofip {
            parts.push(format!(r#"<circle cx="{}" cy="{}" {POINT}/>"#, x(at), y(share)));
        }
        parts
    }
}

fn heading(words: &str) -> String {
    format!(r#"<text y="-16" font-size="14" font-weight="bold">{words}</text>"#)
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>"#)
}

pub(crate) fn legend(receivers: [&str; 2], frames: u32) -> Vec<String> {
    vec![
        heading("Share of frames received"),
        text(0.0, 8.0, "start", "14-byte frames at 1 Mbit/s, IEC framing,"),
        text(0.0, 24.0, "start", &format!("{frames} frames a point")),
        format!(r#"<path d="M0 52h24" {}/>"#, CURVES[0]),
        text(34.0, 56.0, "start", receivers[0]),
        format!(r#"<path d="M0 78h24" {}/>"#, CURVES[1]),
        text(34.0, 82.0, "start", receivers[1]),
        format!(r#"<circle cx="12" cy="104" {POINT}/>"#),
        text(34.0, 108.0, "start", "nanoFIP, in a logic simulator"),
        format!(r#"<path d="M12 120v20" {GOAL}/>"#),
        text(34.0, 134.0, "start", "where the tests require 99% of"),
        text(34.0, 150.0, "start", "EdgeReceiver"),
    ]
}

/// Lays out the panels and the legend in rows.
pub(crate) fn draw(cells: &[Vec<String>]) -> String {
    let (width, height) = (CELL.0 * COLUMNS as f64, CELL.1 * cells.len().div_ceil(COLUMNS) as f64);
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"
viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12" fill="#222">
<title>Share of frames received under each impairment, by fip-phy and nanoFIP</title>
<rect width="100%" height="100%" fill="white"/>
"##
    );
    for (n, parts) in cells.iter().enumerate() {
        let x = ORIGIN.0 + CELL.0 * (n % COLUMNS) as f64;
        let y = ORIGIN.1 + CELL.1 * (n / COLUMNS) as f64;
        svg += &format!("<g transform=\"translate({x} {y})\">\n{}\n</g>\n", parts.join("\n"));
    }
    svg + "</svg>\n"
}
