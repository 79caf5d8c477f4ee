//! Keeps one depth picture of each distinct stance, whether or not the frames between them can be tracked.

use fitroom_capture::Snapshot;

use crate::scan::depth_view::DepthWindow;
use crate::scan::segmentation::{Framed, Stand};
use crate::scan::texture::cropped;

const MOST_STILLS: usize = 32;
/// A frame in which a larger share of the person has moved begins another stance.
const MOST_MOVED_SHARE: f32 = 0.15;
const MOVED_MM: u16 = 25;
/// A stance that lasts this long is held.
pub const HOLD_S: f64 = 0.4;

pub struct Still {
    pub shot: DepthWindow,
    pub snapshot: Option<Snapshot>,
    pub stand: Stand,
    pub cut_off: [bool; 3],
    /// When the stance began and ended.
    pub span_s: [f64; 2],
    /// From the frame before. The calmest frame of a stance is the one that is kept.
    moved_share: f32,
}

#[derive(Default)]
pub struct Stills {
    pub all: Vec<Still>,
    /// The first frame of the newest stance, and the last.
    ends: Option<[DepthWindow; 2]>,
}

fn moved_share(shot: &DepthWindow, before: &DepthWindow) -> f32 {
    let [mut moved, mut seen] = [0, 0];
    for (x, y) in (0..shot.mm.height()).step_by(2).flat_map(|y| (0..shot.mm.width()).step_by(2).map(move |x| (x, y))) {
        let at = ((x + shot.origin.0).wrapping_sub(before.origin.0), (y + shot.origin.1).wrapping_sub(before.origin.1));
        let before_mm = if at.0 < before.mm.width() && at.1 < before.mm.height() { before.mm[at] } else { 0 };
        seen += usize::from(shot.mm[(x, y)] > 0);
        moved += usize::from(shot.mm[(x, y)] > 0 && shot.mm[(x, y)].abs_diff(before_mm) > MOVED_MM);
    }
    moved as f32 / seen.max(1) as f32
}

impl Still {
    pub fn is_held(&self) -> bool {
        self.span_s[1] - self.span_s[0] >= HOLD_S
    }
}

impl Stills {
    pub fn add(&mut self, Framed { view, stand, cut_off, snapshot }: &Framed) {
        /// A frame replaces the kept one if less than this share as much has moved.
        const CALMER_SHARE: f32 = 0.7;
        let Some(stand) = *stand else { return };
        let shot = &view.shot;
        let moved = self.ends.as_ref().map_or([1.0; 2], |ends| ends.each_ref().map(|end| moved_share(shot, end)));
        let still = |span_s| {
            let snapshot = snapshot.as_ref().map(|whole| cropped(whole, shot));
            Still { shot: shot.clone(), snapshot, stand, cut_off: *cut_off, span_s, moved_share: moved[1] }
        };
        match self.all.last_mut().zip(self.ends.as_mut()).filter(|_| moved[0] < MOST_MOVED_SHARE) {
            Some((newest, ends)) => {
                newest.span_s[1] = shot.time_s;
                if moved[1] < CALMER_SHARE * newest.moved_share {
                    *newest = still(newest.span_s);
                }
                ends[1] = shot.clone();
            }
            None => {
                self.all.push(still([shot.time_s; 2]));
                self.ends = Some([shot.clone(), shot.clone()]);
                self.make_room();
            }
        }
    }

    /// Drops the stance that leaves the least time without one, and a held one last.
    fn make_room(&mut self) {
        let all = &self.all;
        let worth = |n: usize| (all[n].is_held(), all[n + 1].span_s[0] - all[n - 1].span_s[1]);
        let least =
            (1..all.len() - 1).min_by(|&a, &b| worth(a).0.cmp(&worth(b).0).then(worth(a).1.total_cmp(&worth(b).1)));
        if let Some(least) = least.filter(|_| all.len() > MOST_STILLS) {
            self.all.remove(least);
        }
    }

    pub fn held(&self) -> Vec<&Still> {
        Vec::from_iter(self.all.iter().filter(|still| still.is_held()))
    }
}
