//! Colour histograms, and tables of the log-odds between two of them.

use std::sync::LazyLock;

use fitroom_capture::picture::luma;

const SHADES: usize = 12;
const HUES: usize = 28;
const BINS: usize = SHADES * HUES * HUES;
/// What every colour is granted, so that one never seen is unlikely rather than impossible.
const FLOOR: f32 = 0.15 / BINS as f32;
/// Shade bins are even in luma raised to this power. Chroma is divided by the luma plus this floor.
const SHADE_GAMMA: f32 = 0.7;
const FLOOR_LUMA: i32 = 40;
/// Hue bins are even within about this scaled chroma of grey. Beyond it there are this many to each factor of e.
const LINEAR_CHROMA: f32 = 20.0;
const HUES_PER_LOG: f32 = 3.7;

struct Tables {
    /// For each luma, its shade bin and the fixed-point divisor of chroma.
    shade: [(u16, i32); 256],
    hue: [u8; 1024],
}

/// Chroma is divided by brightness, so that folds and shadows keep their hue. Bins are finest near grey, where skin
/// of any tone must be told from beige cloth and pale walls.
static TABLES: LazyLock<Tables> = LazyLock::new(|| Tables {
    shade: std::array::from_fn(|y| {
        (((y as f32 / 256.0).powf(SHADE_GAMMA) * SHADES as f32) as u16, (256 << 10) / (y as i32 + FLOOR_LUMA))
    }),
    hue: std::array::from_fn(|n| {
        (((n as f32 - 512.0) / LINEAR_CHROMA).asinh() * HUES_PER_LOG + HUES as f32 / 2.0).clamp(0.0, HUES as f32 - 1.0)
            as u8
    }),
});

#[inline]
fn bin(tables: &Tables, colour: [u8; 3]) -> usize {
    let y = luma(colour);
    let (shade, scale) = tables.shade[usize::from(y)];
    let hue = |channel: u8| {
        usize::from(tables.hue[((((i32::from(channel) - i32::from(y)) * scale) >> 10) + 512).clamp(0, 1023) as usize])
    };
    (usize::from(shade) * HUES + hue(colour[0])) * HUES + hue(colour[2])
}

/// The colours seen on something, as a histogram.
#[derive(Clone)]
pub struct ColourHistogram {
    counts: Vec<f32>,
    /// Of red, green and blue, and the count.
    sums: [f64; 4],
}

impl Default for ColourHistogram {
    fn default() -> Self {
        Self { counts: vec![0.0; BINS], sums: [0.0; 4] }
    }
}

impl ColourHistogram {
    pub fn add(&mut self, colour: [u8; 3]) {
        self.counts[bin(&TABLES, colour)] += 1.0;
        self.sums.iter_mut().zip(colour.into_iter().chain([1])).for_each(|(sum, value)| *sum += f64::from(value));
    }

    pub fn mean(&self) -> [f32; 3] {
        [0, 1, 2].map(|channel| (self.sums[channel] / self.sums[3].max(1e-9)) as f32)
    }

    /// Lets older colours count for less.
    pub fn fade(&mut self, kept: f32) {
        self.sums = self.sums.map(|sum| sum * f64::from(kept));
        // Flushed to zero, since weeks of fading would end in slow denormal numbers.
        self.counts.iter_mut().for_each(|count| *count = if *count > 1e-3 { *count * kept } else { 0.0 });
    }

    /// The mean of several palettes' smoothed distributions. Empty ones are passed over.
    fn density(palettes: &[&ColourHistogram]) -> Vec<f32> {
        /// The share of a bin that goes to each neighbour in hue, and in shade.
        const HUE_SPREAD: f32 = 0.15;
        const SHADE_SPREAD: f32 = 0.2;
        let totals: Vec<f32> = palettes.iter().map(|palette| palette.counts.iter().sum()).collect();
        let filled = totals.iter().filter(|&&total| total > 0.0).count() as f32;
        let mut density = vec![0.0; BINS];
        for (palette, total) in palettes.iter().zip(totals).filter(|(_, total)| *total > 0.0) {
            let weight = 1.0 / (total * filled);
            density.iter_mut().zip(&palette.counts).for_each(|(sum, count)| *sum += count * weight);
        }
        for (stride, spread) in [(1, HUE_SPREAD), (HUES, HUE_SPREAD), (HUES * HUES, SHADE_SPREAD)] {
            let sharp = density.clone();
            density.iter_mut().for_each(|value| *value *= 1.0 - 2.0 * spread);
            density[stride..].iter_mut().zip(&sharp).for_each(|(value, before)| *value += spread * before);
            density.iter_mut().zip(&sharp[stride..]).for_each(|(value, after)| *value += spread * after);
        }
        density
    }

    pub(crate) fn count(&self) -> f32 {
        self.sums[3] as f32
    }

    /// The mean of [`LogOddsTable::of`] over this palette's own colours, against no palette at all. Higher for plainer
    /// things.
    pub fn typical_odds(&self) -> f32 {
        Self::density(&[self]).iter().map(|share| share * ((share + FLOOR) / FLOOR).ln()).sum()
    }

    /// The share of colour that two palettes have in common, from 0 to 1.
    pub fn overlap(&self, other: &ColourHistogram) -> f32 {
        Self::density(&[self]).iter().zip(Self::density(&[other])).map(|(a, b)| a.min(b)).sum()
    }
}

/// For any colour, the log-odds that it comes from one group of palettes rather than another.
#[derive(Clone)]
pub struct LogOddsTable {
    log_odds: Vec<f32>,
    tables: &'static Tables,
}

impl LogOddsTable {
    pub fn new(of: &[&ColourHistogram], against: &[&ColourHistogram]) -> Self {
        let ratio =
            |(of, against): (f32, f32)| if of == against { 0.0 } else { ((of + FLOOR) / (against + FLOOR)).ln() };
        Self {
            log_odds: ColourHistogram::density(of)
                .into_iter()
                .zip(ColourHistogram::density(against))
                .map(ratio)
                .collect(),
            tables: &TABLES,
        }
    }

    #[inline]
    pub fn of(&self, colour: [u8; 3]) -> f32 {
        self.log_odds[bin(self.tables, colour)]
    }
}

/// For any colour, its likelihood under each of several palettes.
#[derive(Clone)]
pub(crate) struct Likelihoods<const N: usize> {
    by_bin: Vec<[f32; N]>,
    tables: &'static Tables,
}

impl<const N: usize> Likelihoods<N> {
    pub fn new(palettes: &[ColourHistogram; N]) -> Self {
        let densities = palettes.each_ref().map(|palette| ColourHistogram::density(&[palette]));
        let by_bin = (0..BINS).map(|bin| std::array::from_fn(|n| densities[n][bin] + FLOOR)).collect();
        Self { by_bin, tables: &TABLES }
    }

    #[inline]
    pub fn of(&self, colour: [u8; 3]) -> &[f32; N] {
        &self.by_bin[bin(self.tables, colour)]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shaded(colour: [u8; 3]) -> ColourHistogram {
        let mut palette = ColourHistogram::default();
        (80..=110).for_each(|percent| palette.add(colour.map(|value| (u32::from(value) * percent / 100) as u8)));
        palette
    }

    #[test]
    fn tells_skin_of_every_tone_from_cloth_of_like_brightness() {
        let pairs =
            [([230, 190, 170], [205, 200, 190]), ([160, 110, 80], [200, 110, 10]), ([70, 45, 35], [50, 50, 52])];
        for (skin, cloth) in pairs {
            let odds = LogOddsTable::new(&[&shaded(skin)], &[&shaded(cloth)]);
            assert!(odds.of(skin) > 3.0 && odds.of(cloth) < -3.0, "{skin:?}");
            assert_eq!(odds.of([0, 0, 255]), 0.0);
        }
    }
}
