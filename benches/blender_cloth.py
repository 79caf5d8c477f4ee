"""The peer: Blender's cloth, at its default quality and with no self-collision.

Run by Blender on a folder of OBJ frames from `fitroom animate`. Prints its milliseconds a frame.
"""

import sys
import time
from pathlib import Path
from typing import Any

import bpy

Points = list[tuple[float, float, float]]
Faces = list[list[int]]


def read_objects(path: Path) -> list[tuple[Points, Faces]]:
    """Each object's points, with Z up, and its faces."""
    objects: list[tuple[Points, Faces]] = []
    earlier = 0
    for words in map(str.split, path.read_text().splitlines()):
        if words[:1] == ["o"]:
            earlier += len(objects[-1][0]) if objects else 0
            objects.append(([], []))
        elif words[:1] == ["v"]:
            objects[-1][0].append((float(words[1]), -float(words[3]), float(words[2])))
        elif words[:1] == ["f"]:
            objects[-1][1].append([int(word.split("/")[0]) - 1 - earlier for word in words[1:]])
    return objects


def add_object(points: Points, faces: Faces) -> Any:
    mesh = bpy.data.meshes.new("mesh")
    mesh.from_pydata(points, [], faces)
    made = bpy.data.objects.new("object", mesh)
    bpy.context.scene.collection.objects.link(made)
    return made


def cloth_ms(folder: Path) -> float:
    frames = [read_objects(path) for path in sorted(folder.glob("*.obj"))]
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene, body = bpy.context.scene, add_object(*frames[0][0])
    scene.render.fps = 30
    body.shape_key_add()
    for number, objects in enumerate(frames, 1):
        key = body.shape_key_add()
        key.data.foreach_set("co", [at for point in objects[0][0] for at in point])
        for offset in (-1, 0, 1):
            key.value = float(offset == 0)
            key.keyframe_insert("value", frame=number + offset)
    body.modifiers.new("collision", "COLLISION")
    body.collision.thickness_outer = 0.002
    for garment in frames[0][1:]:
        add_object(*garment).modifiers.new("cloth", "CLOTH").collision_settings.distance_min = 0.003
    scene.frame_set(1)
    started_s = time.perf_counter()
    for number in range(2, len(frames) + 1):
        scene.frame_set(number)
    return 1000 * (time.perf_counter() - started_s) / (len(frames) - 1)


if __name__ == "__main__":
    print("cloth_ms", cloth_ms(Path(sys.argv[-1])))
