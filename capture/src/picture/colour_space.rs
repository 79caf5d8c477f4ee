//! Brings pictures into sRGB: those with an ICC profile, and those with other primaries or a high dynamic range.
//!
//! The transfer functions are those of ITU-R BT.2100, and reference white is that of ITU-R BT.2408.

use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};
use nalgebra::Matrix3;

use super::{Plane, Rgb};
use crate::Vec3;

const REFERENCE_WHITE_NITS: f32 = 203.0;
const HLG_PEAK_NITS: f32 = 1000.0;
const HLG_SYSTEM_GAMMA: f32 = 1.2;
/// Of the screens that ordinary video is graded on (ITU-R BT.1886).
const VIDEO_GAMMA: f32 = 2.4;
/// Light up to this share of reference white is kept as it is. What is brighter is rolled off into the rest.
const KNEE: f32 = 0.85;
const TABLE_LENGTH: usize = 4096;

/// As x and y of red, green and blue. All have the white D65.
type Primaries = [[f32; 2]; 3];
const BT709: Primaries = [[0.64, 0.33], [0.3, 0.6], [0.15, 0.06]];
const BT2020: Primaries = [[0.708, 0.292], [0.17, 0.797], [0.131, 0.046]];
const P3: Primaries = [[0.68, 0.32], [0.265, 0.69], [0.15, 0.06]];
const D65: [f32; 2] = [0.3127, 0.329];

#[derive(Clone, Copy, PartialEq)]
enum Transfer {
    Gamma,
    Srgb,
    Pq,
    Hlg,
}

impl Transfer {
    /// In units of reference white.
    fn light(self, signal: f32) -> f32 {
        match self {
            Self::Gamma => signal.powf(VIDEO_GAMMA),
            Self::Srgb if signal <= 0.04045 => signal / 12.92,
            Self::Srgb => ((signal + 0.055) / 1.055).powf(2.4),
            Self::Pq => {
                let root = signal.powf(1.0 / 78.84375);
                let ratio = (root - 0.835_937_5).max(0.0) / (18.851_563 - 18.6875 * root);
                10_000.0 / REFERENCE_WHITE_NITS * ratio.powf(1.0 / 0.159_301_76)
            }
            Self::Hlg => {
                let scene = match signal {
                    ..=0.5 => signal * signal / 3.0,
                    _ => (((signal - 0.559_910_7) / 0.178_832_77).exp() + 0.284_668_92) / 12.0,
                };
                // On each channel and not on the luminance, as FFmpeg does. That keeps ordinary video's saturation.
                HLG_PEAK_NITS / REFERENCE_WHITE_NITS * scene.powf(HLG_SYSTEM_GAMMA)
            }
        }
    }

    /// The 8-bit value that shows some light. High ranges come out as ordinary video.
    fn byte(self, light: f32) -> u8 {
        let signal = match self {
            Self::Srgb if light <= 0.003_130_8 => 12.92 * light,
            Self::Srgb => 1.055 * light.powf(1.0 / 2.4) - 0.055,
            _ => light.powf(1.0 / VIDEO_GAMMA),
        };
        (255.0 * signal).round() as u8
    }
}

fn xyz_from_rgb(primaries: Primaries) -> Matrix3<f32> {
    let xyz = |[x, y]: [f32; 2]| Vec3::new(x / y, 1.0, (1.0 - x - y) / y);
    let unscaled = Matrix3::from_columns(&primaries.map(xyz));
    unscaled * Matrix3::from_diagonal(&(unscaled.try_inverse().unwrap_or_default() * xyz(D65)))
}

/// A table over square roots, whose steps are finest in the dark, where curves are steepest.
fn by_root<T>(function: impl Fn(f32) -> T) -> Vec<T> {
    Vec::from_iter((0..TABLE_LENGTH).map(|n| function((n as f32 / (TABLE_LENGTH - 1) as f32).powi(2))))
}

#[inline]
fn look_up<T: Copy>(table: &[T], value: f32) -> T {
    table[((value.max(0.0).sqrt() * (TABLE_LENGTH - 1) as f32 + 0.5) as usize).min(TABLE_LENGTH - 1)]
}

/// Converts signals whose meaning is given by the code points of ITU-T H.273, as videos' and HEIF pictures' is.
pub(crate) struct SignalConverter {
    transfer: Transfer,
    srgb_from_own: Matrix3<f32>,
    /// By the signal's highest 12 bits.
    lights: Vec<f32>,
    bytes: Vec<u8>,
}

impl SignalConverter {
    /// `None` for signals that can be shown as they are.
    pub fn new(primaries_code: u16, transfer_code: u16) -> Option<Self> {
        let transfer = match transfer_code {
            13 => Transfer::Srgb,
            16 => Transfer::Pq,
            18 => Transfer::Hlg,
            _ => Transfer::Gamma,
        };
        let is_high_range = matches!(transfer, Transfer::Pq | Transfer::Hlg);
        let primaries = match primaries_code {
            9 => BT2020,
            11 | 12 => P3,
            1 if is_high_range => BT709,
            _ if is_high_range => BT2020,
            _ => return None,
        };
        Some(Self {
            transfer,
            srgb_from_own: xyz_from_rgb(BT709).try_inverse()? * xyz_from_rgb(primaries),
            lights: Vec::from_iter((0..TABLE_LENGTH).map(|n| transfer.light(n as f32 / (TABLE_LENGTH - 1) as f32))),
            bytes: by_root(|light| transfer.byte(light)),
        })
    }

    #[inline]
    pub fn pixel(&self, signal: [u16; 3]) -> [u8; 3] {
        let mut light = self.srgb_from_own * Vec3::from(signal.map(|value| self.lights[usize::from(value >> 4)]));
        let brightest = light.max();
        if brightest > KNEE && matches!(self.transfer, Transfer::Pq | Transfer::Hlg) {
            // All three alike, which keeps the hue.
            let excess = (brightest - KNEE) / (1.0 - KNEE);
            light *= (KNEE + (1.0 - KNEE) * excess / (1.0 + excess)) / brightest;
        }
        light.map(|own| look_up(&self.bytes, own)).into()
    }

    pub fn picture(&self, signals: &Plane<[u16; 3]>) -> Rgb {
        signals.map(|signal| self.pixel(signal))
    }
}

/// Converts RGBA pixels from an ICC profile. `None`, with nothing changed, if that is sRGB, damaged, or not of RGB.
pub(super) fn from_profile(icc: &[u8], rgba: &[u8]) -> Option<Vec<u8>> {
    const PROBES: [u8; 20] =
        [200, 40, 40, 255, 40, 200, 40, 255, 40, 40, 200, 255, 128, 128, 128, 255, 40, 40, 40, 255];
    let profile = ColorProfile::new_from_slice(icc).ok().filter(|own| own.color_space == DataColorSpace::Rgb)?;
    let srgb = ColorProfile::new_srgb();
    let transform =
        profile.create_transform_8bit(Layout::Rgba, &srgb, Layout::Rgba, TransformOptions::default()).ok()?;
    let convert = |pixels: &[u8]| {
        let mut converted = vec![0; pixels.len()];
        transform.transform(pixels, &mut converted).ok().map(|()| converted)
    };
    // There are many profiles of sRGB, and converting from one would only add rounding.
    let is_srgb = convert(&PROBES)?.iter().zip(PROBES).all(|(own, probe)| own.abs_diff(probe) <= 2);
    if is_srgb { None } else { convert(rgba) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn converted(codes: (u16, u16), signal: [f32; 3]) -> [u8; 3] {
        SignalConverter::new(codes.0, codes.1).unwrap().pixel(signal.map(|share| (share * 65535.0) as u16))
    }

    fn assert_near(found: [u8; 3], wanted: [u8; 3]) {
        assert!(found.iter().zip(wanted).all(|(own, wanted)| own.abs_diff(wanted) <= 2), "{found:?} {wanted:?}");
    }

    #[test]
    fn the_standard_s_grey_card_and_white_come_out_alike_from_hlg_and_pq() {
        // From BT.2408: a grey card is 26 nits, or 38% in both; white is 203 nits, or 75% and 58%.
        let grey = (255.0 * (26f32 / 203.0).powf(1.0 / 2.4)) as u8;
        for (transfer, white) in [(18, 0.75), (16, 0.58)] {
            assert_near(converted((9, transfer), [0.38; 3]), [grey; 3]);
            assert_near(converted((9, transfer), [white; 3]), [247; 3]);
            assert!(converted((9, transfer), [1.0; 3])[1] > 250);
        }
    }

    #[test]
    fn srgb_s_red_is_found_again_in_display_p3() {
        // As CSS Color 4 gives it.
        assert_near(converted((12, 13), [0.9175, 0.2003, 0.1386]), [255, 0, 0]);
        assert!(SignalConverter::new(1, 1).is_none() && SignalConverter::new(2, 2).is_none());
    }

    #[test]
    fn a_profile_of_adobe_rgb_is_honoured_and_one_of_srgb_changes_nothing() {
        let convert = |profile: ColorProfile| from_profile(&profile.encode().unwrap(), &[219, 0, 0, 77]);
        // sRGB's red is 219 in Adobe RGB.
        let red = convert(ColorProfile::new_adobe_rgb()).unwrap();
        assert_near([red[0], red[1], red[2]], [255, 0, 0]);
        assert_eq!(red[3], 77);
        assert!(convert(ColorProfile::new_srgb()).is_none() && from_profile(b"no profile", &[0; 4]).is_none());
    }
}
