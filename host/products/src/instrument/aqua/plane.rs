//! One band of a scanning instrument, scan after scan.

/// A level is counts plus one, so that this is free to mean that no measurement came.
pub(super) const BLANK: u16 = 0;

/// The share of the pixels that the stretch clips at each end.
const CLIPPED: f64 = 0.005;
/// Brightens land and sea, which are far darker than clouds.
const SUNLIGHT_GAMMA: f64 = 0.55;

#[derive(Clone)]
pub(super) struct Plane {
    /// Row by row. It is empty until a measurement comes.
    pub(super) levels: Vec<u16>,
    pub(super) width: usize,
    /// Rows in a scan.
    pub(super) rows: usize,
    /// Whether it sees emitted heat, not reflected sunlight.
    pub(super) is_thermal: bool,
}

impl Plane {
    pub(super) fn new(width: usize, rows: usize, is_thermal: bool) -> Self {
        Self { levels: Vec::new(), width, rows, is_thermal }
    }

    pub(super) fn scan_len(&self) -> usize {
        self.width * self.rows
    }

    /// Adds blank scans until there are this many.
    pub(super) fn extend_to(&mut self, scans: usize) {
        self.levels.resize(scans * self.scan_len(), BLANK);
    }

    /// Sets a pixel of the last scan, which is number `scan` from 0.
    #[inline]
    pub(super) fn set(&mut self, scan: usize, row: usize, column: usize, counts: u16) {
        self.extend_to(scan + 1);
        self.levels[(scan * self.rows + row) * self.width + column] = counts + 1;
    }

    /// Gives its contents, and is left empty.
    pub(super) fn take(&mut self) -> Self {
        Self { levels: std::mem::take(&mut self.levels), ..*self }
    }

    /// Redraws each scan so that it covers only the ground between its neighbours.
    ///
    /// A scan covers `growth` times as much of the track in a column as it does below the
    /// spacecraft, where scans just meet. So the middle of that column is stretched to fill it.
    pub(super) fn remove_overlap(&mut self, growth: impl Fn(usize) -> f64) {
        let (width, rows, scan_len) = (self.width, self.rows, self.scan_len());
        let middle = (rows - 1) as f64 / 2.0;
        let growths: Vec<f64> = (0..width).map(|column| growth(column).max(1.0)).collect();
        let sources = (0..rows).flat_map(|row| {
            growths.iter().enumerate().map(move |(column, growth)| {
                let place = middle + (row as f64 - middle) / growth;
                let above = (place as usize).min(rows - 2);
                (above * width + column, (place - above as f64) as f32)
            })
        });
        let sources: Vec<(usize, f32)> = sources.collect();
        for scan in self.levels.chunks_exact_mut(scan_len) {
            let before = scan.to_vec();
            for (level, &(above, share)) in scan.iter_mut().zip(&sources) {
                *level = between(before[above], before[above + width], share);
            }
        }
    }

    /// The shade of each level: 0 for blank, else 1 to 255. Cold is white, so that clouds always are.
    pub(super) fn shades(&self) -> Vec<u8> {
        let len = usize::from(self.levels.iter().copied().max().unwrap_or(BLANK)) + 1;
        let mut histogram = vec![0usize; len];
        self.levels.iter().for_each(|&level| histogram[usize::from(level)] += 1);
        let measured = self.levels.len() - histogram[usize::from(BLANK)];
        let past_clip = || {
            let (histogram, mut seen) = (&histogram, 0);
            move |&level: &usize| {
                seen += histogram[level];
                seen > (measured as f64 * CLIPPED) as usize
            }
        };
        let low = (1..len).find(past_clip()).unwrap_or_default() as f64;
        let high = (1..len).rfind(past_clip()).unwrap_or_default() as f64;
        let shades = (1..len).map(|level| {
            let share = ((level as f64 - low) / (high - low).max(1.0)).clamp(0.0, 1.0);
            let brightness = if self.is_thermal { 1.0 - share } else { share.powf(SUNLIGHT_GAMMA) };
            1 + (254.0 * brightness).round() as u8
        });
        [0].into_iter().chain(shades).collect()
    }
}

/// The level `share` of the way from one to the other. If either is blank, it is the nearer one.
pub(super) fn between(from: u16, to: u16, share: f32) -> u16 {
    match from == BLANK || to == BLANK {
        true => [from, to][usize::from(share >= 0.5)],
        false => (f32::from(from) + share * (f32::from(to) - f32::from(from)) + 0.5) as u16,
    }
}
