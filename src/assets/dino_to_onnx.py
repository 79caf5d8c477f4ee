"""Build DINOv2-small (Oquab et al. 2023) as ONNX from its safetensors file, without PyTorch.

usage: dino_to_onnx.py FOLDER

Reads dinov2-small.safetensors in FOLDER and writes features.onnx beside it. The input is NHWC RGB from -1 to 1, with
sides that are multiples of 14. The output has a row of 384 numbers for each patch.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, DTypeLike, NDArray
from onnx import TensorProto, helper, numpy_helper

WIDTH, HEADS, PATCH_PX, TRAINED_PATCHES = 384, 6, 14, 37
BLOCKS = 12
IMAGENET_MEAN, IMAGENET_DEVIATION = np.array([0.485, 0.456, 0.406]), np.array([0.229, 0.224, 0.225])


def read_safetensors(path: Path) -> dict[str, NDArray[np.float32]]:
    raw = path.read_bytes()
    start = 8 + int.from_bytes(raw[:8], "little")
    entries = {name: entry for name, entry in json.loads(raw[8:start]).items() if name != "__metadata__"}
    return {
        name: np.frombuffer(raw, "<f4", int(np.prod(entry["shape"])), start + entry["data_offsets"][0]).reshape(
            entry["shape"]
        )
        for name, entry in entries.items()
    }


class Transformer:
    def __init__(self, path: Path) -> None:
        self.tensors = read_safetensors(path)
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[onnx.TensorProto] = []

    def weight(self, values: ArrayLike, dtype: DTypeLike = np.float32) -> str:
        self.weights.append(numpy_helper.from_array(np.array(values, dtype), f"w{len(self.weights)}"))
        return str(self.weights[-1].name)

    def node(self, kind: str, *inputs: str, **attributes: Any) -> str:
        self.nodes.append(helper.make_node(kind, inputs, [f"t{len(self.nodes)}"], **attributes))
        return str(self.nodes[-1].output[0])

    def reshape(self, values: str, shape: list[int]) -> str:
        return self.node("Reshape", values, self.weight(shape, np.int64))

    def linear(self, tokens: str, name: str) -> str:
        product = self.node("MatMul", tokens, self.weight(self.tensors[f"{name}.weight"].T))
        return self.node("Add", product, self.weight(self.tensors[f"{name}.bias"]))

    def normalise(self, tokens: str, name: str) -> str:
        scale, bias = (self.weight(self.tensors[f"{name}.{part}"]) for part in ("weight", "bias"))
        return self.node("LayerNormalization", tokens, scale, bias, epsilon=1e-6)

    def embed(self, image: str) -> str:
        centred = self.node("Sub", image, self.weight(2 * IMAGENET_MEAN - 1))
        planes = self.node(
            "Transpose", self.node("Div", centred, self.weight(2 * IMAGENET_DEVIATION)), perm=[0, 3, 1, 2]
        )
        projection = [self.tensors[f"embeddings.patch_embeddings.projection.{part}"] for part in ("weight", "bias")]
        patches = self.node("Conv", planes, *map(self.weight, projection), strides=[PATCH_PX] * 2)
        positions = self.tensors["embeddings.position_embeddings"]
        trained = self.weight(positions[0, 1:].T.reshape(1, WIDTH, TRAINED_PATCHES, TRAINED_PATCHES))
        placed = self.node(
            "Add", patches, self.node("Resize", trained, "", "", self.node("Shape", patches), mode="cubic")
        )
        tokens = self.node("Transpose", self.reshape(placed, [WIDTH, -1]))
        summary = self.weight(self.tensors["embeddings.cls_token"][0] + positions[0, :1])
        return self.node("Concat", summary, tokens, axis=0)

    def attend(self, tokens: str, name: str) -> str:
        def heads(role: str, order: list[int]) -> str:
            split = self.reshape(self.linear(tokens, f"{name}.attention.{role}"), [-1, HEADS, WIDTH // HEADS])
            return self.node("Transpose", split, perm=order)

        queries = self.node("Mul", heads("query", [1, 0, 2]), self.weight((WIDTH // HEADS) ** -0.5))
        shares = self.node("Softmax", self.node("MatMul", queries, heads("key", [1, 2, 0])))
        mixed = self.node("Transpose", self.node("MatMul", shares, heads("value", [1, 0, 2])), perm=[1, 0, 2])
        return self.linear(self.reshape(mixed, [-1, WIDTH]), f"{name}.output.dense")

    def block(self, tokens: str, name: str) -> str:
        def residual(tokens: str, change: str, scale: str) -> str:
            scaled = self.node("Mul", change, self.weight(self.tensors[f"{name}.{scale}.lambda1"]))
            return self.node("Add", tokens, scaled)

        attended = self.attend(self.normalise(tokens, f"{name}.norm1"), f"{name}.attention")
        tokens = residual(tokens, attended, "layer_scale1")
        hidden = self.node("Gelu", self.linear(self.normalise(tokens, f"{name}.norm2"), f"{name}.mlp.fc1"))
        return residual(tokens, self.linear(hidden, f"{name}.mlp.fc2"), "layer_scale2")

    def save(self, path: Path) -> None:
        tokens = self.embed("image")
        for number in range(BLOCKS):
            tokens = self.block(tokens, f"encoder.layer.{number}")
        ends = [self.weight([end], np.int64) for end in (1, 2**31)]
        self.nodes.append(helper.make_node("Slice", [self.normalise(tokens, "layernorm"), *ends], ["features"]))
        image = helper.make_tensor_value_info("image", TensorProto.FLOAT, [1, "h", "w", 3])
        features = helper.make_tensor_value_info("features", TensorProto.FLOAT, ["patches", WIDTH])
        graph = helper.make_graph(self.nodes, path.stem, [image], [features], self.weights)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 20)], ir_version=9)
        onnx.checker.check_model(model, full_check=True)
        onnx.save(model, path)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    Transformer(folder / "dinov2-small.safetensors").save(folder / "features.onnx")
