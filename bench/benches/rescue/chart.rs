//! The picture of frame loss against Eb/N0.

/// The loss at which gains are read, and the least that is drawn.
const MARK: f64 = 0.1;
const LEAST: f64 = 0.002;

/// The size of a panel, and the left, top, right and bottom edges of its plot.
const SIZE: (f64, f64) = (320.0, 360.0);
const PLOT: [f64; 4] = [48.0, 34.0, 308.0, 244.0];

/// The colour and the dashes of each curve.
const STYLES: [(&str, &str); 4] =
    [("#222", "5 3"), ("#8a8a8a", "none"), ("#0072b2", "none"), ("#d55e00", "none")];

/// One decoder's Eb/N0 and share of frames lost, from the highest Eb/N0 down.
pub(crate) struct Curve {
    pub(crate) name: &'static str,
    pub(crate) points: Vec<(f64, f64)>,
}

/// The curves of one link. Gains are counted from the first.
pub(crate) struct Panel {
    pub(crate) title: &'static str,
    pub(crate) curves: Vec<Curve>,
}

impl Curve {
    /// The Eb/N0 at which it loses 10%, on a straight line between two points as they are drawn.
    pub(crate) fn level(&self) -> Option<f64> {
        let pair = self.points.windows(2).find(|pair| pair[0].1 <= MARK && pair[1].1 > MARK)?;
        let ((high, less), (low, more)) = (pair[0], pair[1]);
        let less = less.max(LEAST);
        Some(high + (low - high) * (MARK / less).ln() / (more / less).ln())
    }
}

impl Panel {
    pub(crate) fn gain(&self, curve: &Curve) -> Option<f64> {
        Some(self.curves[0].level()? - curve.level()?)
    }

    fn draw(&self) -> String {
        let [left, top, right, bottom] = PLOT;
        let levels = || self.curves.iter().flat_map(|curve| &curve.points).map(|point| point.0);
        let (low, high) = (levels().fold(f64::MAX, f64::min), levels().fold(f64::MIN, f64::max));
        let x = |level: f64| left + (right - left) * (level - low) / (high - low);
        let y = |loss: f64| top + (bottom - top) * loss.ln() / LEAST.ln();
        let middle = left.midpoint(right);

        let mut svg = text(
            middle,
            20.0,
            "middle",
            &format!("<tspan font-weight='bold'>{}</tspan>", self.title),
        );
        svg += &text(middle, bottom + 34.0, "middle", "Eb/N0 (dB)");
        for (loss, label) in [(1.0, "100%"), (MARK, "10%"), (0.01, "1%"), (LEAST, "0.2%")] {
            svg += &line(&[(left, y(loss)), (right, y(loss))], ("#ccc", "none"), 1);
            svg += &text(left - 6.0, y(loss) + 4.0, "end", label);
        }
        let step = if high - low > 1.5 { 0.4 } else { 0.2 };
        let ticks = (0..).map(|tick| f64::from(tick) * step).skip_while(|&tick| tick < low - 0.01);
        for tick in ticks.take_while(|&tick| tick < high + 0.01) {
            svg += &line(&[(x(tick), top), (x(tick), bottom)], ("#e6e6e6", "none"), 1);
            svg += &text(x(tick), bottom + 16.0, "middle", &format!("{tick:.1}"));
        }
        for (row, (curve, style)) in (0..).zip(self.curves.iter().zip(STYLES)) {
            let lossy = curve.points.iter().filter(|point| point.1 > LEAST / 2.0);
            let points = Vec::from_iter(lossy.map(|&(level, loss)| (x(level), y(loss))));
            svg += &line(&points, style, 2);
            for (x, y) in points {
                svg += &format!("<circle cx='{x:.1}' cy='{y:.1}' r='2.5' fill='{}'/>\n", style.0);
            }
            let key = bottom + 54.0 + 16.0 * f64::from(row);
            svg += &line(&[(left, key - 4.0), (left + 24.0, key - 4.0)], style, 2);
            svg += &text(left + 30.0, key, "start", curve.name);
            let note = match row {
                0 => curve.level().map(|level| format!("loses 10% of frames at {level:.2} dB")),
                _ => self.gain(curve).map(|gain| format!("gains {gain:.2} dB")),
            };
            svg += &text(left + 78.0, key, "start", &note.unwrap_or_default());
        }
        svg
    }
}

fn text(x: f64, y: f64, anchor: &str, content: &str) -> String {
    format!("<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}'>{content}</text>\n")
}

fn line(points: &[(f64, f64)], (colour, dashes): (&str, &str), width: u32) -> String {
    let points = Vec::from_iter(points.iter().map(|(x, y)| format!("{x:.1},{y:.1}"))).join(" ");
    let stroke = format!("stroke='{colour}' stroke-width='{width}' stroke-dasharray='{dashes}'");
    format!("<polyline points='{points}' fill='none' {stroke}/>\n")
}

/// The panels side by side, as SVG.
pub(crate) fn draw(panels: &[Panel]) -> String {
    const MARGIN: f64 = 16.0;
    let (width, height) = (MARGIN + SIZE.0 * panels.len() as f64, SIZE.1);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='sans-serif' font-size='11'>\n\
         <title>Frames lost against Eb/N0, with and without rescue</title>\n\
         <rect width='100%' height='100%' fill='white'/>\n"
    );
    let label = text(-PLOT[1].midpoint(PLOT[3]), MARGIN, "middle", "Frames lost");
    svg += &format!("<g transform='rotate(-90)'>{label}</g>\n");
    for (index, panel) in panels.iter().enumerate() {
        let left = MARGIN + SIZE.0 * index as f64;
        svg += &format!("<g transform='translate({left} 0)'>\n{}</g>\n", panel.draw());
    }
    svg + "</svg>\n"
}
