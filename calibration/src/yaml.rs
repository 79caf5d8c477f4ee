//! Calibrations in OpenCV's YAML, under the names that its own samples use.

use opencv::core::{self, FileStorage, Mat};
use opencv::prelude::*;

use crate::matrices::{camera_from, matrices_of, matrix_of, pose_from};
use crate::solve::{Solved, SolvedPair};
use crate::{Calibration, Camera, Error, Floor, Result, fail};

const VERSION: i32 = 1;
/// OpenCV's parser calls itself for each level of nesting, without a limit of its own.
const MOST_BYTES: usize = 1 << 20;
const DEEPEST: usize = 64;

fn written(matrices: &[(&str, &Mat)], sizes: &[(&str, (usize, usize))], figures: &[(&str, f32)]) -> Result<String> {
    let mut file = FileStorage::new_def(".yml", core::FileStorage_WRITE | core::FileStorage_MEMORY)?;
    file.write_i32("fitroom_version", VERSION)?;
    for (suffix, (width, height)) in sizes {
        file.write_i32(&format!("image_width{suffix}"), *width as i32)?;
        file.write_i32(&format!("image_height{suffix}"), *height as i32)?;
    }
    matrices.iter().try_for_each(|(name, matrix)| file.write_mat(name, *matrix))?;
    figures.iter().try_for_each(|(name, figure)| file.write_f64(name, f64::from(*figure)))?;
    Ok(file.release_and_get_string()?)
}

pub fn write_camera(solved: &Solved) -> Result<String> {
    let [matrix, lens] = matrices_of(&solved.camera)?;
    let matrices = [("camera_matrix", &matrix), ("distortion_coefficients", &lens)];
    written(&matrices, &[("", solved.camera.size)], &[("avg_reprojection_error", solved.rms_px)])
}

pub fn write_pair(solved: &SolvedPair) -> Result<String> {
    let [first, second] = solved.cameras.each_ref().map(|solved| solved.camera);
    let pose = &solved.second_from_first;
    let [m1, d1] = matrices_of(&first)?;
    let [m2, d2] = matrices_of(&second)?;
    let turn = matrix_of(3, &pose.rotation)?;
    let shift = matrix_of(3, pose.translation_m.as_slice())?;
    let matrices = [("M1", &m1), ("D1", &d1), ("M2", &m2), ("D2", &d2), ("R", &turn), ("T", &shift)];
    written(&matrices, &[("", first.size), ("2", second.size)], &[("avg_reprojection_error", solved.rms_px)])
}

pub fn write_floor(floor: &Floor) -> Result<String> {
    let plane = matrix_of(1, floor.up.push(floor.height_m).as_slice())?;
    let figures = [("height_m", floor.height_m), ("tilt_deg", floor.tilt_deg()), ("roll_deg", floor.roll_deg())];
    written(&[("floor_plane", &plane)], &[], &figures)
}

/// Undoes what editors do to a file, and what ROS does differently: OpenCV wants its own first line and no tabs.
fn tidied(text: &str) -> Result<String> {
    let lines =
        text.lines().map(str::trim_end).filter(|line| !line.is_empty() && !line.starts_with('%') && *line != "---");
    let body: String = lines.map(|line| line.replace('\t', "    ") + "\n").collect();
    let mut brackets = body.bytes().scan(0usize, |open, byte| {
        *open = (*open + usize::from(b"[{".contains(&byte))).saturating_sub(b"]}".contains(&byte).into());
        Some(*open)
    });
    let is_deep = |line: &str| {
        line.matches([':']).count() + line.matches("- ").count() > DEEPEST || line.starts_with(&" ".repeat(DEEPEST))
    };
    if body.len() > MOST_BYTES
        || body.contains('\0')
        || brackets.any(|open| open > DEEPEST)
        || body.lines().any(is_deep)
    {
        return fail("this is too large or too deeply nested to be a calibration");
    }
    Ok(format!("%YAML:1.0\n---\n{body}"))
}

struct Reader(FileStorage);

impl Reader {
    /// Empty if it is absent.
    fn matrix(&self, name: &str) -> Result<Mat> {
        let node = self.0.get(name)?;
        if node.empty()? {
            return Ok(Mat::default());
        }
        // Read by its list, as the stated rows and columns could ask for any amount of memory.
        let list = if node.is_map()? { node.get("data")? } else { node };
        let number = |n: usize| {
            let item = list.at(n as i32)?;
            if item.is_real()? || item.is_int()? {
                Ok(item.real()? as f32)
            } else {
                fail(format!("{name} holds something that is no number"))
            }
        };
        match list.size()? {
            count @ 1..=16 if list.is_seq()? => matrix_of(1, &(0..count).map(number).collect::<Result<Vec<_>>>()?),
            _ => fail(format!("{name} is no matrix of up to 16 numbers")),
        }
    }

    fn whole(&self, name: &str) -> Option<usize> {
        let node = self.0.get(name).ok()?;
        (node.is_int().ok()? || node.is_real().ok()?).then(|| node.real().ok().map(|number| number as usize))?
    }

    fn size(&self, suffix: &str) -> Option<(usize, usize)> {
        self.whole(&format!("image_width{suffix}")).zip(self.whole(&format!("image_height{suffix}")))
    }

    fn camera(&self, matrix: &str, lens: &str, size: Option<(usize, usize)>) -> Result<Camera> {
        let size = size.ok_or_else(|| Error("image_width and image_height are missing".to_owned()))?;
        camera_from(size, &self.matrix(matrix)?, &self.matrix(lens)?)
    }
}

/// Reads one camera, or a pair whose first camera is taken for depth and whose second for colour.
pub fn read(text: &str) -> Result<Calibration> {
    let opened = FileStorage::new_def(&tidied(text)?, core::FileStorage_READ | core::FileStorage_MEMORY);
    let file = Reader(opened.map_err(|cause| {
        // The message quotes the whole text, with the line and the cause at its end.
        let cause = cause.message.rsplit("): ").next().unwrap_or_default().trim_end_matches(['\'', '\n']).to_owned();
        Error(format!("this is not OpenCV's YAML: {}", cause.lines().last().unwrap_or_default()))
    })?);
    if file.whole("fitroom_version").is_some_and(|version| version > VERSION as usize) {
        return fail("a newer fitroom wrote this calibration");
    }
    let model = file.0.get("distortion_model")?.string()?;
    if model.contains("equidistant") || model.contains("fisheye") || file.whole("fisheye_model") == Some(1) {
        return fail("fisheye lens models are not supported");
    }
    let has = |name: &str| file.matrix(name).map(|matrix| !matrix.empty());
    let calibration = if has("camera_matrix")? {
        file.camera("camera_matrix", "distortion_coefficients", file.size(""))?.into()
    } else if has("M1")? && has("M2")? && has("R")? && has("T")? {
        let depth = file.camera("M1", "D1", file.size(""))?;
        let colour = file.camera("M2", "D2", file.size("2").or(file.size("")))?;
        Calibration::rigid(depth, colour, pose_from(&file.matrix("R")?, &file.matrix("T")?)?)
    } else {
        return fail("there is neither a camera_matrix nor M1, M2, R and T");
    };
    calibration.check().map(|()| calibration)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng, rngs::StdRng};

    use super::*;

    const ROS: &str = "image_width: 640\nimage_height: 480\ncamera_matrix:\n\trows: 3\n\tcols: 3\n\tdata: [500, 0, 320.5, 0, 501, 240, 0, 0, 1]\n\
        distortion_coefficients:\n\trows: 1\n\tcols: 5\n\tdata: [0.1, -0.2, 0, 0, 0]\n";

    #[test]
    fn reads_ros_files_and_what_it_wrote() {
        let camera = read(ROS).unwrap().colour;
        assert_eq!(
            (camera.size, camera.focal_px.y, camera.centre_px.x, camera.distortion[1]),
            ((640, 480), 501.0, 320.5, -0.2)
        );
        let solved = Solved { camera, rms_px: 0.2, rms_of_views_px: Vec::new(), focal_doubt_px: 0.0 };
        assert_eq!(read(&write_camera(&solved).unwrap()).unwrap().colour, camera);
    }

    #[test]
    fn damaged_files_are_refused_or_give_a_sound_camera() {
        assert!(read(&format!("a: {}", "[".repeat(100_000))).is_err());
        let mut random = StdRng::seed_from_u64(4);
        for _ in 0..500 {
            let mut text = ROS.as_bytes().to_vec();
            (0..3).for_each(|_| text[random.random_range(0..ROS.len())] = random.random_range(9..127));
            assert!(read(&String::from_utf8(text).unwrap()).map_or(true, |found| found.check().is_ok()));
        }
    }
}
