//! A checkerboard: on paper, and found in a picture.

use opencv::core::{Mat, Point2f, Size, TermCriteria, Vector};
use opencv::{calib3d, imgproc};

use crate::{Result, Vec2};

const MARGIN_M: f32 = 0.01;
const POINTS_PER_M: f32 = 72.0 / 0.0254;
/// A4, A3, A2, A1 and A0, lying.
const PAPERS_M: [(f32, f32); 5] = [(0.297, 0.21), (0.42, 0.297), (0.594, 0.42), (0.841, 0.594), (1.189, 0.841)];

#[derive(Clone, Copy, Debug)]
pub struct Board {
    /// Inner corners, across and down.
    pub corners: (usize, usize),
    pub square_m: f32,
}

impl Board {
    /// The smallest A size that holds the board with a margin.
    pub fn paper_m(&self) -> (f32, f32) {
        let [wide, high] =
            [self.corners.0, self.corners.1].map(|count| (count + 1) as f32 * self.square_m + 2.0 * MARGIN_M);
        PAPERS_M.into_iter().find(|paper| paper.0 >= wide && paper.1 >= high).unwrap_or((wide, high))
    }

    /// The upper left corner of each black square on the paper.
    pub fn black_squares_m(&self) -> impl Iterator<Item = Vec2> {
        let Self { corners: (across, down), square_m } = *self;
        let paper = self.paper_m();
        let origin = (Vec2::new(paper.0, paper.1) - Vec2::new(across as f32 + 1.0, down as f32 + 1.0) * square_m) / 2.0;
        let squares = (0..=down).flat_map(move |y| (0..=across).map(move |x| (x, y)));
        squares.filter(|(x, y)| (x + y) % 2 == 0).map(move |(x, y)| origin + Vec2::new(x as f32, y as f32) * square_m)
    }

    /// One page, to print at 100%.
    pub fn to_pdf(&self) -> String {
        let paper = self.paper_m();
        let side = self.square_m * POINTS_PER_M;
        let mut drawing: String = self
            .black_squares_m()
            .map(|at| {
                format!(
                    "{:.3} {:.3} {side:.3} {:.3} re f\n",
                    at.x * POINTS_PER_M,
                    (paper.1 - at.y) * POINTS_PER_M,
                    -side
                )
            })
            .collect();
        let (across, down) = self.corners;
        let square_mm = self.square_m * 1000.0;
        drawing += &format!("BT /F 7 Tf 30 14 Td (fitroom: {across}x{down} corners, {square_mm:.1} mm squares) Tj ET");
        let objects = [
            "<< /Type /Catalog /Pages 2 0 R /ViewerPreferences << /PrintScaling /None >> >>".to_owned(),
            "<< /Type /Pages /Kids [3 0 R] /Count 1 >>".to_owned(),
            format!(
                "<< /Type /Page /Parent 2 0 R /MediaBox [0 0 {:.2} {:.2}] /Contents 4 0 R /Resources << /Font << /F 5 0 R >> >> >>",
                paper.0 * POINTS_PER_M,
                paper.1 * POINTS_PER_M
            ),
            format!("<< /Length {} >>\nstream\n{drawing}\nendstream", drawing.len()),
            "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>".to_owned(),
        ];
        let mut file = "%PDF-1.6\n".to_owned();
        let mut table = "xref\n0 6\n0000000000 65535 f \n".to_owned();
        for (n, object) in objects.iter().enumerate() {
            table += &format!("{:010} 00000 n \n", file.len());
            file += &format!("{} 0 obj\n{object}\nendobj\n", n + 1);
        }
        format!("{file}{table}trailer\n<< /Size 6 /Root 1 0 R >>\nstartxref\n{}\n%%EOF\n", file.len())
    }

    /// The inner corners row by row, if the whole board is in a grey picture.
    pub fn find(&self, grey: &[u8], (width, height): (usize, usize)) -> Result<Option<Vec<Vec2>>> {
        /// A picture with a shorter side holds no board, and one with a longer side is searched at that size.
        const LEAST_SIDE_PX: usize = 32;
        const SEARCH_SIDE_PX: f64 = 1400.0;
        /// A corner is refined within this many of the search's pixels, and within this share of the way to the next.
        const WINDOW_REACH_PX: f64 = 11.0;
        const MOST_GAP_SHARE: f64 = 0.6;
        /// Refinement ends after this many steps, or at a step this short.
        const MOST_ITERATIONS: i32 = 40;
        const LEAST_STEP_PX: f64 = 1e-3;
        if width.min(height) < LEAST_SIDE_PX {
            return Ok(None);
        }
        let picture = Mat::new_rows_cols_with_data(height as i32, width as i32, grey)?;
        // The search is slow and unreliable in photos of many megapixels, so it runs on a smaller copy.
        let scale = (SEARCH_SIDE_PX / width.max(height) as f64).min(1.0);
        let mut small = Mat::default();
        imgproc::resize(&picture, &mut small, Size::default(), scale, scale, imgproc::INTER_AREA)?;
        let pattern = Size::new(self.corners.0 as i32, self.corners.1 as i32);
        let mut found = Vector::<Point2f>::new();
        let flags =
            calib3d::CALIB_CB_ADAPTIVE_THRESH | calib3d::CALIB_CB_NORMALIZE_IMAGE | calib3d::CALIB_CB_FAST_CHECK;
        if !calib3d::find_chessboard_corners(&small, pattern, &mut found, flags)? {
            return Ok(None);
        }
        let rough: Vec<Point2f> = found.iter().map(|corner| corner / scale as f32).collect();
        let gaps =
            (1..rough.len()).map(|n| rough[n] - rough[if n < self.corners.0 { n - 1 } else { n - self.corners.0 }]);
        // OpenCV's usual window, unless that would reach the next corner.
        let reach = (WINDOW_REACH_PX / scale)
            .min(MOST_GAP_SHARE * gaps.map(|gap| gap.norm()).fold(f64::MAX, f64::min))
            .max(2.0) as i32;
        let mut corners = Vector::from_slice(&rough);
        imgproc::corner_sub_pix(
            &picture,
            &mut corners,
            Size::new(reach, reach),
            Size::new(-1, -1),
            TermCriteria::new(3, MOST_ITERATIONS, LEAST_STEP_PX)?,
        )?;
        Ok(Some(corners.iter().map(|corner| Vec2::new(corner.x, corner.y)).collect()))
    }
}
