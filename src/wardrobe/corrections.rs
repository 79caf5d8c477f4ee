//! Brush strokes on a few frames, spread along the footage.

use anyhow::Result;
use fitroom_db::{FrameRecord, Layout, Pack, Panel, Sheet, Stroke};

use crate::maths::{belief, from_byte, lerp, smoothstep, to_byte};
use crate::person::{ColourHistogram, LogOddsTable};

/// How far a brushed thing may wander in the chart from frame to frame.
const WANDER: f32 = 0.06;

/// The strokes of one sense on one part of one frame.
struct Correction {
    frame: usize,
    panel: Panel,
    keep: bool,
    /// Each texel's distance from the brushed area.
    distance: fitroom_capture::picture::Plane<f32>,
    /// For the brushed colours against the rest of the panel's.
    brushed: LogOddsTable,
}

impl Correction {
    fn apply(&self, piece: &mut Sheet, frame: usize, same_view: f32) {
        /// The log-odds of being brushed on the stroke itself, and what they lose at the end of `WANDER`.
        const STROKE_LOG_ODDS: f32 = 2.6;
        const WANDER_LOG_ODDS: f32 = 5.0;
        /// The bounds of what colour adds to them.
        const LEAST_COLOUR_LOG_ODDS: f32 = -6.0;
        const MOST_COLOUR_LOG_ODDS: f32 = 4.5;
        /// The softness of a stroke's edge.
        const EDGE_SIGMA_TEXELS: f32 = 0.8;
        let strength = self.distance.zip(&piece.colour, |distance, colour| match distance {
            _ if frame == self.frame => to_byte(f32::from(distance == 0.0)),
            ..WANDER => to_byte(
                same_view
                    * belief(
                        STROKE_LOG_ODDS - WANDER_LOG_ODDS * (distance / WANDER).sqrt()
                            + self.brushed.of(colour).clamp(LEAST_COLOUR_LOG_ODDS, MOST_COLOUR_LOG_ODDS),
                    ),
            ),
            _ => 0,
        });
        let strength = if self.keep { strength } else { strength.dilated(1.0) }.blurred(EDGE_SIGMA_TEXELS);
        // What is brushed away inside the cloth lay on top of it, like a label or a hand: it is filled, not cut out.
        let outside = piece.alpha.zip(&strength, |alpha, strength| if alpha < 128 || strength > 127 { 255 } else { 0 });
        let open_air = outside.largest_region().dilated(2.0);
        piece.alpha.update(|x, y, alpha| {
            let share = from_byte(strength[(x, y)]);
            let (cloth, hidden) = if self.keep {
                (1.0, 0.0)
            } else if open_air[(x, y)] > 0 {
                (0.0, 0.0)
            } else {
                (1.0, 1.0)
            };
            *alpha = to_byte(lerp(from_byte(*alpha), cloth, share));
            piece.aside[(x, y)] = to_byte(lerp(from_byte(piece.aside[(x, y)]), hidden, share));
        });
    }
}

/// Footage with strokes applied.
pub struct Corrections {
    pack: Pack,
    layout: Layout,
    yaws_rad: Vec<f32>,
    corrections: Vec<Correction>,
}

impl Corrections {
    pub fn new(pack: Pack, layout: Layout, frames: &[FrameRecord], strokes: &[Stroke]) -> Result<Self> {
        let mut corrections = Vec::new();
        for group in strokes.chunk_by(|a, b| (a.frame, a.part, a.keep) == (b.frame, b.part, b.keep)) {
            let Stroke { frame, part, keep, .. } = group[0];
            let Some(&panel) = layout.panel(part) else { continue };
            let piece = pack.sheet(frame, &layout)?.cut(&panel);
            let mut under = ColourHistogram::default();
            let mut rest = ColourHistogram::default();
            let mut area = piece.alpha.clone();
            area.update(|x, y, value| {
                let touched = group.iter().any(|stroke| (panel.to_chart(x, y) - stroke.centre).norm() <= stroke.radius);
                // Only what the stroke changes teaches a colour: a brush spills over what was right already.
                match (touched, (*value > 127 && piece.aside[(x, y)] < 128) == keep) {
                    (true, false) => under.add(piece.colour[(x, y)]),
                    (false, false) => rest.add(piece.colour[(x, y)]),
                    _ => {}
                }
                *value = if touched { 255 } else { 0 };
            });
            let distance = area.distance_outside_px().map(|texels| texels / panel.texels_per_torso);
            corrections.push(Correction {
                frame,
                panel,
                keep,
                distance,
                brushed: LogOddsTable::new(&[&under], &[&rest]),
            });
        }
        Ok(Self { pack, layout, yaws_rad: frames.iter().map(|frame| frame.skeleton.yaw_rad()).collect(), corrections })
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// One frame's cut-out, corrected.
    pub fn sheet(&self, frame: usize) -> Result<Sheet> {
        /// Cosines of the turn from the brushed frame, between which a stroke comes to apply.
        const OTHER_VIEW_COSINE: f32 = 0.3;
        const SAME_VIEW_COSINE: f32 = 0.7;
        let mut sheet = self.pack.sheet(frame, &self.layout)?;
        for correction in &self.corrections {
            // The same place in the chart is other cloth once the model has turned.
            let same_view = smoothstep(
                (self.yaws_rad[frame] - self.yaws_rad[correction.frame]).cos(),
                OTHER_VIEW_COSINE,
                SAME_VIEW_COSINE,
            );
            let mut piece = sheet.cut(&correction.panel);
            correction.apply(&mut piece, frame, same_view);
            sheet.paste(&correction.panel, &piece);
        }
        Ok(sheet)
    }
}
