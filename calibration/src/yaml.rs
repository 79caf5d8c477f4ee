//! Calibrations in OpenCV's and ROS's YAML, under the names that its own samples use.

use opencv::core::{self, FileStorage, Mat};
use opencv::prelude::*;

use crate::matrices::{camera_from, matrices_of, matrix_of, pose_from};
use crate::solve::{Solved, SolvedPair};
use crate::yaml_fields::{Fields, fields};
use crate::{Calibration, Camera, Error, Floor, Result, fail};

const VERSION: i32 = 1;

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

/// Refuses a field that names a lens whose coefficients mean something else than OpenCV's ordinary ones.
pub fn check_lens_model(key: &str, value: &str) -> Result<()> {
    const PARTS: [&str; 7] = ["fisheye", "equidist", "kannala", "omni", "scaramuzza", "doublesphere", "ocam"];
    const WHOLES: [&str; 8] = ["equi", "kb4", "kb8", "mei", "fov", "ds", "ucm", "eucm"];
    let plain = |text: &str| String::from_iter(text.to_lowercase().chars().filter(char::is_ascii_alphanumeric));
    let key = plain(key);
    let value = plain(value);
    let is_model = key.contains("model") || key.ends_with("type") || ["lens", "projection"].contains(&key.as_str());
    let is_named = is_model && (PARTS.iter().any(|part| value.contains(part)) || WHOLES.contains(&value.as_str()));
    let is_flagged = key.contains("fisheye") && ["1", "true", "yes", "on"].contains(&value.as_str());
    if is_named || is_flagged { fail("fisheye lens models are not supported") } else { Ok(()) }
}

struct Reader(Fields);

impl Reader {
    /// Empty if it is absent.
    fn matrix(&self, name: &str) -> Result<Mat> {
        // Read by its list, as the stated rows and columns could ask for any amount of memory.
        let Some(items) = self.0.get(&format!("{name}/data")).or(self.0.get(name)) else { return Ok(Mat::default()) };
        let number = |item: &String| item.trim().parse::<f32>().ok().filter(|number| number.is_finite());
        match items.iter().map(number).collect::<Option<Vec<_>>>() {
            Some(numbers) if numbers.is_empty() => Ok(Mat::default()),
            Some(numbers) if numbers.len() <= 16 => matrix_of(1, &numbers),
            Some(_) => fail(format!("{name} is no matrix of up to 16 numbers")),
            None => fail(format!("{name} holds something that is no number")),
        }
    }

    fn whole(&self, name: &str) -> Result<Option<usize>> {
        let Some(text) = self.0.get(name).and_then(|items| items.first()) else { return Ok(None) };
        let number =
            text.trim().parse::<f64>().map_err(|_| Error(format!("{name} is \"{text:.40}\", which is no number")))?;
        Ok(Some(number as usize))
    }

    fn size(&self, suffix: &str) -> Result<Option<(usize, usize)>> {
        Ok(self.whole(&format!("image_width{suffix}"))?.zip(self.whole(&format!("image_height{suffix}"))?))
    }

    fn camera(&self, matrix: &str, lens: &str, size: Option<(usize, usize)>) -> Result<Camera> {
        let size = size.ok_or_else(|| Error("image_width and image_height are missing".to_owned()))?;
        camera_from(size, &self.matrix(matrix)?, &self.matrix(lens)?)
    }
}

/// Reads one camera, or a pair whose first camera is taken for depth and whose second for colour.
pub fn read(text: &str) -> Result<Calibration> {
    let file = Reader(fields(text)?);
    if file.whole("fitroom_version")?.is_some_and(|version| version > VERSION as usize) {
        return fail("a newer fitroom wrote this calibration");
    }
    for (path, items) in &file.0 {
        items.iter().try_for_each(|item| check_lens_model(path.rsplit('/').next().unwrap_or(path), item))?;
    }
    let has = |name: &str| file.matrix(name).map(|matrix| !matrix.empty());
    let calibration = if has("camera_matrix")? {
        file.camera("camera_matrix", "distortion_coefficients", file.size("")?)?.into()
    } else if has("M1")? && has("M2")? && has("R")? && has("T")? {
        let depth = file.camera("M1", "D1", file.size("")?)?;
        let colour = file.camera("M2", "D2", file.size("2")?.or(file.size("")?))?;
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

    #[test]
    fn any_yaml_of_a_ros_file_reads_as_the_clean_one() {
        let clean = read(ROS).unwrap();
        for name in
            ["camera_name:", "camera_name: \"a: [b\" # c", "camera_name: cam@1 (50%)", "camera_name: ~", "# a {"]
        {
            assert_eq!(read(&format!("---\n{name}\n{ROS}")).unwrap(), clean, "{name}");
        }
        assert_eq!(read(&ROS.replace("640", "'640'").replace("501", "\"5.01e+2\"")).unwrap(), clean);
        assert_eq!(read(&ROS.replace("[0.1, -0.2, 0, 0, 0]", "\n\t- .1\n\t- -0.2")).unwrap(), clean);
        assert_eq!(read(&format!("%YAML:1.0\n{}", ROS.replace("data: ", "data:"))).unwrap(), clean);
        assert!(read(&ROS.replace("640", "wide")).unwrap_err().to_string().contains("image_width is \"wide\""));
    }

    #[test]
    fn a_fisheye_is_refused_in_every_spelling_and_an_ordinary_lens_in_none() {
        let is_refused = |line: &str| read(&format!("{line}\n{ROS}")).is_err();
        let fisheyes = [
            "camera_model: equidistant",
            "model_type: KANNALA_BRANDT",
            "Camera.type: \"KannalaBrandt8\"",
            "is_fisheye: true",
        ];
        assert!(fisheyes.into_iter().chain(["cam0:\n  distortion_model: equi", "fisheye_model: 1"]).all(is_refused));
        let others =
            ["camera_model: pinhole", "distortion_model: plumb_bob", "fisheye_model: 0", "camera_name: fisheye"];
        assert!(!others.into_iter().any(is_refused));
    }
}
