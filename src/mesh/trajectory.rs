use nalgebra::Isometry3;

/// Times and camera poses as the TUM RGB-D benchmark writes them.
pub fn tum_trajectory(poses: &[(f64, Isometry3<f32>)]) -> String {
    let line = |(time_s, pose): &(f64, Isometry3<f32>)| {
        let numbers: String =
            pose.translation.vector.iter().chain(&pose.rotation.coords).map(|number| format!(" {number:.6}")).collect();
        format!("{time_s:.6}{numbers}\n")
    };
    "# time tx ty tz qx qy qz qw\n".to_owned() + &poses.iter().map(line).collect::<String>()
}
