"""Runs Open3D's dense SLAM on a TUM folder, writes its trajectory, and prints the milliseconds of a frame.

Only tracking, integration and ray casting are timed; reading the pictures is not.
"""

import sys
import time
from pathlib import Path

import numpy as np
import open3d as o3d
from scipy.spatial.transform import Rotation

VOXEL_M = 0.008
FARTHEST_M = 3.0
UNITS_PER_M = 5000.0
LENS = [[517.3, 0.0, 318.6], [0.0, 516.5, 255.3], [0.0, 0.0, 1.0]]


def listed(folder: Path, name: str) -> list[tuple[float, Path]]:
    rows = (line.split() for line in (folder / name).read_text().splitlines() if not line.startswith("#"))
    return [(float(time_s), folder / file) for time_s, file in rows if (folder / file).exists()]


def main(folder: Path, trajectory: Path) -> None:
    depths, colours = listed(folder, "depth.txt"), listed(folder, "rgb.txt")
    o3d.utility.set_verbosity_level(o3d.utility.VerbosityLevel.Error)
    slam, device, lens = o3d.t.pipelines.slam, o3d.core.Device("CPU:0"), o3d.core.Tensor(LENS)
    pose = o3d.core.Tensor(np.identity(4))
    model = slam.Model(VOXEL_M, 16, 40000, pose, device)
    seen, cast = (slam.Frame(480, 640, lens, device) for _ in range(2))
    lines, spent_s = [], 0.0
    for n, (time_s, depth) in enumerate(depths):
        colour = colours[int(np.argmin([abs(other_s - time_s) for other_s, _ in colours]))][1]
        seen.set_data_from_image("depth", o3d.t.io.read_image(str(depth)))
        seen.set_data_from_image("color", o3d.t.io.read_image(str(colour)))
        started = time.perf_counter()
        if n > 0:
            pose = pose @ model.track_frame_to_model(seen, cast, UNITS_PER_M, FARTHEST_M, 0.07).transformation
        model.update_frame_pose(n, pose)
        model.integrate(seen, UNITS_PER_M, FARTHEST_M)
        model.synthesize_model_frame(cast, UNITS_PER_M, 0.1, FARTHEST_M, enable_color=False)
        spent_s += time.perf_counter() - started
        matrix = pose.numpy()
        lines.append(
            " ".join(f"{x:.6f}" for x in [time_s, *matrix[:3, 3], *Rotation.from_matrix(matrix[:3, :3]).as_quat()])
        )
    trajectory.write_text("\n".join(lines))
    print(1000 * spent_s / len(depths))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
