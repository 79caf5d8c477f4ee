use opencv::core::{Mat, Ptr};
use opencv::prelude::*;
use opencv::video::{DISOpticalFlow, DISOpticalFlow_PRESET_ULTRAFAST};

use super::{Grey, Plane};

/// Dense optical flow by inverse search (Kroeger et al. 2016), for pictures of a hundred pixels or two.
pub struct FlowEstimator {
    finest_level: i32,
    /// OpenCV keeps buffers of the last size, so each size gets a fresh estimator.
    cached: Option<((usize, usize), Ptr<DISOpticalFlow>)>,
}

impl FlowEstimator {
    /// The search stops after halving the picture `finest_level` times.
    pub fn new(finest_level: i32) -> Self {
        Self { finest_level, cached: None }
    }

    /// For each pixel of `from`, its offset to the same spot in `to`. Pictures too small to search do not move.
    pub fn flow_px(&mut self, from: &Grey, to: &Grey) -> Plane<[f32; 2]> {
        let searchable = from.size() == to.size() && from.width().min(from.height()) >= 24 << self.finest_level;
        let flow = searchable.then(|| self.search(from, to).ok()).flatten();
        flow.unwrap_or_else(|| Plane::zeroed(from.width(), from.height()))
    }

    fn search(&mut self, from: &Grey, to: &Grey) -> opencv::Result<Plane<[f32; 2]>> {
        let mut search = match self.cached.take() {
            Some((size, search)) if size == from.size() => search,
            _ => {
                let mut search = DISOpticalFlow::create(DISOpticalFlow_PRESET_ULTRAFAST)?;
                search.set_finest_scale(self.finest_level)?;
                search
            }
        };
        // An output that already has the right size would be taken as a first guess.
        let mut found = Mat::default();
        from.read(|from| to.read(|to| search.calc(from, to, &mut found)))?;
        self.cached = Some((from.size(), search));
        let mut flow = Plane::zeroed(from.width(), from.height());
        flow.write(|flow| found.copy_to(flow))?;
        Ok(flow)
    }
}

impl Plane<[f32; 2]> {
    /// Where each pixel lands after `fraction` of this flow, for [`Plane::remapped`].
    pub fn followed(&self, fraction: f32) -> Self {
        let mut points = self.clone();
        points.update(|x, y, point| *point = [x as f32 + fraction * point[0], y as f32 + fraction * point[1]]);
        points
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_known_shift() {
        let waves = |dx: f32| {
            Grey::from_fn(96, 96, |x, y| {
                (128.0 + 60.0 * ((x as f32 - dx) / 5.0).sin() + 60.0 * (y as f32 / 4.0).sin()) as u8
            })
        };
        let [dx, dy] = FlowEstimator::new(0).flow_px(&waves(0.0), &waves(3.0))[(48, 48)];
        assert!((dx - 3.0).abs() < 0.3 && dy.abs() < 0.3, "{dx} {dy}");
    }
}
