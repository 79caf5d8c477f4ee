"""Convert MediaPipe's TFLite networks to ONNX (opset 17) without TensorFlow.

usage: tflite_to_onnx.py FOLDER pose|parser|hands

Reads the .tflite files of BlazePose, the parser or the hand network in FOLDER and writes .onnx files beside them.
Images in and results out stay NHWC; the inside is NCHW. Anything unsupported raises rather than give a wrong model.
"""

import itertools
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import tflite
from numpy.typing import ArrayLike, DTypeLike, NDArray
from onnx import TensorProto, helper, numpy_helper

DTYPES: dict[int, DTypeLike] = {0: np.float32, 1: np.float16, 2: np.int32}
NCHW_AXIS_OF_NHWC = [0, 2, 3, 1]
Shape = Sequence[int | str]


def require(condition: bool, feature: str) -> None:
    if not condition:
        raise NotImplementedError(feature)


def parse(reader: Any, table: Any) -> Any:
    parsed = reader()
    parsed.Init(table.Bytes, table.Pos)
    return parsed


def index_vector(kind: int, table: Any) -> NDArray[np.int64]:
    reader = {1: tflite.Int32Vector, 2: tflite.Uint16Vector, 3: tflite.Uint8Vector}[kind]
    return np.asarray(parse(reader, table).ValuesAsNumpy(), np.int64)


def densify(values: NDArray[Any], shape: list[int], sparsity: Any) -> NDArray[Any]:
    """Expand TFLite's encoding, which is dense or CSR for each dimension."""
    require(list(sparsity.TraversalOrderAsNumpy()) == list(range(len(shape))), "block or permuted sparsity")
    flat: NDArray[Any] = np.zeros(1, np.int64)
    for level, size in enumerate(shape):
        dimension = sparsity.DimMetadata(level)
        if dimension.Format() == tflite.DimensionType.DENSE:
            flat = (flat[:, None] * size + np.arange(size)).ravel()
        else:
            segments = index_vector(dimension.ArraySegmentsType(), dimension.ArraySegments())
            indices = index_vector(dimension.ArrayIndicesType(), dimension.ArrayIndices())
            flat = np.repeat(flat, np.diff(segments)) * size + indices
    dense = np.zeros(int(np.prod(shape)), values.dtype)
    dense[flat] = values
    return dense.reshape(shape)


class Converter:
    """The ONNX nodes of one TFLite graph, from which whole or partial models are cut."""

    def __init__(self, path: Path, output_names: dict[str, str]) -> None:
        self.source = tflite.Model.GetRootAs(path.read_bytes(), 0)
        self.graph = self.source.Subgraphs(0)
        self.nodes: list[onnx.NodeProto] = []
        self.weights: list[onnx.TensorProto] = []
        self.constants: dict[int, NDArray[Any]] = {}
        image = self.graph.Inputs(0)
        self.names = {image: self.nchw("image", image)}
        self.inputs: dict[str, Shape] = {"image": self.shape(image)}
        for number in range(self.graph.OperatorsLength()):
            self.add_operator(self.graph.Operators(number))
        self.outputs: dict[str, Shape] = {}
        for tensor in self.graph.OutputsAsNumpy():
            name = output_names[self.graph.Tensors(tensor).Name().decode()]
            self.nodes.append(helper.make_node("Identity", [self.nhwc(int(tensor))], [name]))
            self.outputs[name] = self.shape(tensor)

    def shape(self, tensor: int) -> list[int]:
        return [int(size) for size in self.graph.Tensors(tensor).ShapeAsNumpy()]

    def constant(self, number: int) -> NDArray[Any]:
        if number in self.constants:
            return self.constants[number]
        tensor = self.graph.Tensors(number)
        raw: NDArray[Any] = self.source.Buffers(tensor.Buffer()).DataAsNumpy().view(DTYPES[tensor.Type()])
        shape = self.shape(number)
        return densify(raw, shape, tensor.Sparsity()) if tensor.Sparsity() else raw.reshape(shape)

    def weight(self, values: ArrayLike, dtype: DTypeLike = np.float32) -> str:
        name = f"w{len(self.weights)}"
        self.weights.append(numpy_helper.from_array(np.array(values, dtype), name))
        return name

    def node(self, kind: str, inputs: list[str], **attributes: Any) -> str:
        name = f"t{len(self.nodes)}"
        self.nodes.append(helper.make_node(kind, inputs, [name], **attributes))
        return name

    def nhwc(self, tensor: int) -> str:
        name = self.names[tensor]
        return self.node("Transpose", [name], perm=[0, 2, 3, 1]) if len(self.shape(tensor)) == 4 else name

    def nchw(self, name: str, tensor: int) -> str:
        return self.node("Transpose", [name], perm=[0, 3, 1, 2]) if len(self.shape(tensor)) == 4 else name

    def window(self, options: Any, source: int, result: int, kernel: list[int]) -> dict[str, list[int]]:
        strides = [options.StrideH(), options.StrideW()]
        before, after = self.shape(source)[1:3], self.shape(result)[1:3]
        pads = [max((after[i] - 1) * strides[i] + kernel[i] - before[i], 0) for i in (0, 1)]
        return {"kernel_shape": kernel, "strides": strides, "pads": [p // 2 for p in pads] + [p - p // 2 for p in pads]}

    def add_operator(self, operator: Any) -> None:
        code = self.source.OperatorCodes(operator.OpcodeIndex())
        kind = (code.CustomCode() or b"").decode() or tflite.opcode2name(code.BuiltinCode())
        inputs, result = [int(tensor) for tensor in operator.InputsAsNumpy()], operator.Outputs(0)
        if kind in ("DEQUANTIZE", "DENSIFY"):
            self.constants[result] = self.constant(inputs[0]).astype(np.float32)
            return
        reader = {
            "CONV_2D": tflite.Conv2DOptions,
            "DEPTHWISE_CONV_2D": tflite.DepthwiseConv2DOptions,
            "MAX_POOL_2D": tflite.Pool2DOptions,
            "ADD": tflite.AddOptions,
            "RESIZE_BILINEAR": tflite.ResizeBilinearOptions,
            "DEPTH_TO_SPACE": tflite.DepthToSpaceOptions,
            "CONCATENATION": tflite.ConcatenationOptions,
            "FULLY_CONNECTED": tflite.FullyConnectedOptions,
            "MUL": tflite.MulOptions,
            "SOFTMAX": tflite.SoftmaxOptions,
            "TRANSPOSE_CONV": tflite.TransposeConvOptions,
        }.get(kind)
        options: Any = parse(reader, operator.BuiltinOptions()) if reader and operator.BuiltinOptions() else None
        name = self.translate(kind, options, inputs, result)
        activation = options.FusedActivationFunction() if hasattr(options, "FusedActivationFunction") else 0
        if activation == tflite.ActivationFunctionType.RELU:
            name = self.node("Relu", [name])
        elif activation == tflite.ActivationFunctionType.RELU6:
            name = self.node("Clip", [name, self.weight(0), self.weight(6)])
        else:
            require(not activation, f"activation {activation}")
        self.names[result] = name

    def translate(self, kind: str, options: Any, inputs: list[int], result: int) -> str:
        first = self.names[inputs[0]]
        before, after = self.shape(inputs[0]), self.shape(result)
        match kind:
            case "CONV_2D" | "DEPTHWISE_CONV_2D":
                require(options.DilationHFactor() == options.DilationWFactor() == 1, "dilation")
                depthwise = kind != "CONV_2D"
                kernel = self.constant(inputs[1]).transpose((3, 0, 1, 2) if depthwise else (0, 3, 1, 2))
                window = self.window(options, inputs[0], result, list(kernel.shape[2:]))
                operands = [first, self.weight(kernel), self.weight(self.constant(inputs[2]))]
                return self.node("Conv", operands, group=before[3] if depthwise else 1, **window)
            case "MAX_POOL_2D":
                size = [options.FilterHeight(), options.FilterWidth()]
                return self.node("MaxPool", [first], **self.window(options, inputs[0], result, size))
            case "ADD":
                return self.node("Add", [first, self.names[inputs[1]]])
            case "RELU" | "LOGISTIC":
                return self.node("Relu" if kind == "RELU" else "Sigmoid", [first])
            case "PAD":
                return self.node(
                    "Pad", [first, self.weight(self.constant(inputs[1])[[0, 3, 1, 2]].T.ravel(), np.int64)]
                )
            case "RESIZE_BILINEAR":
                mode = "half_pixel" if options.HalfPixelCenters() else "asymmetric"
                mode = "align_corners" if options.AlignCorners() else mode
                scales = self.weight([1, 1, after[1] / before[1], after[2] / before[2]])
                return self.node("Resize", [first, "", scales], mode="linear", coordinate_transformation_mode=mode)
            case "DEPTH_TO_SPACE":
                return self.node("DepthToSpace", [first], blocksize=options.BlockSize(), mode="DCR")
            case "RESHAPE":
                return self.nchw(self.node("Reshape", [self.nhwc(inputs[0]), self.weight(after, np.int64)]), result)
            case "CONCATENATION":
                axis = NCHW_AXIS_OF_NHWC[options.Axis()] if len(after) == 4 else options.Axis()
                return self.node("Concat", [self.names[tensor] for tensor in inputs], axis=axis)
            case "MEAN":
                axes = [NCHW_AXIS_OF_NHWC[axis] for axis in self.constant(inputs[1])]
                return self.node("ReduceMean", [first], axes=axes, keepdims=int(len(after) == len(before)))
            case "FULLY_CONNECTED":
                operands = [first, self.weight(self.constant(inputs[1])), self.weight(self.constant(inputs[2]))]
                return self.node("Gemm", operands, transB=1)
        raise NotImplementedError(kind)

    def save(self, path: Path, inputs: dict[str, Shape], outputs: dict[str, Shape]) -> None:
        """Write the model that leads from `inputs` to `outputs`, without the nodes that it does not need."""
        needed = set(outputs)
        kept: list[onnx.NodeProto] = []
        for node in reversed(self.nodes):
            if node.output[0] in needed and node.output[0] not in inputs:
                needed.update(node.input)
                kept.insert(0, node)
        ends = [
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in end.items()]
            for end in (inputs, outputs)
        ]
        weights = [weight for weight in self.weights if weight.name in needed]
        graph = helper.make_graph(kept, path.stem, ends[0], ends[1], weights)
        model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
        onnx.checker.check_model(model, full_check=True)
        onnx.save(model, path)


class ParserConverter(Converter):
    """Adds the operators of the parser's MobileViT blocks, and frees its sides to any multiples of 64."""

    def __init__(self, path: Path) -> None:
        # Each block unfolds its map into patches in two reshapes, and folds it back in two. These axes hold the width.
        self.width_axes = itertools.cycle([2, None, 1, 2])
        super().__init__(path, {"Identity": "logits"})

    def operand(self, tensor: int) -> str:
        return self.names.get(tensor) or self.weight(self.constant(tensor).reshape(1, -1, 1, 1))

    def free_shape(self, target: list[int]) -> str:
        """The target of a reshape, for an image of any size."""
        if target[0] != -1:
            # Round a softmax, which runs over all patches.
            return self.weight(target[:2] + [1 if size == 1 else -1 for size in target[2:]], np.int64)
        width_axis = next(self.width_axes)
        fixed = list(target) if target[3] % 256 == 0 else [1, -1, *target[2:]]
        per_256 = [size if axis == width_axis else 0 for axis, size in enumerate(fixed)]
        width = self.node("Gather", [self.node("Shape", ["image"]), self.weight(2, np.int64)])
        scaled = self.node("Mul", [width, self.weight(per_256, np.int64)])
        scaled = self.node("Div", [scaled, self.weight(256, np.int64)])
        return self.node("Add", [scaled, self.weight(np.subtract(fixed, per_256), np.int64)])

    def translate(self, kind: str, options: Any, inputs: list[int], result: int) -> str:
        match kind:
            case "ADD" | "MUL":
                return self.node(kind.title(), [self.operand(tensor) for tensor in inputs])
            case "RESHAPE":
                target = self.free_shape(self.constant(inputs[1]).tolist())
                return self.nchw(self.node("Reshape", [self.nhwc(inputs[0]), target]), result)
            case "TRANSPOSE":
                order = self.constant(inputs[1]).tolist()
                return self.nchw(self.node("Transpose", [self.nhwc(inputs[0])], perm=order), result)
            case "SOFTMAX":
                require(options.Beta() == 1, "a softmax with a temperature")
                return self.node("Softmax", [self.names[inputs[0]]], axis=1)
            case "SUM":
                axes = self.weight([NCHW_AXIS_OF_NHWC[self.constant(inputs[1]).item()]], np.int64)
                return self.node("ReduceSum", [self.names[inputs[0]], axes], keepdims=1)
            case "RESIZE_NEAREST_NEIGHBOR":
                factor = self.shape(result)[1] / self.shape(inputs[0])[1]
                operands = [self.names[inputs[0]], "", self.weight([1, 1, factor, factor])]
                rule = {"coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}
                return self.node("Resize", operands, mode="nearest", **rule)
            case "TRANSPOSE_CONV":
                kernel = self.constant(inputs[1]).transpose(3, 0, 1, 2)
                strides = [options.StrideH(), options.StrideW()]
                require(list(kernel.shape[2:]) == strides, "an overlapping transposed convolution")
                operands = [self.names[inputs[2]], self.weight(kernel), self.weight(self.constant(inputs[3]))]
                return self.node("ConvTranspose", operands, strides=strides)
        return super().translate(kind, options, inputs, result)


def convert_parser(folder: Path) -> None:
    parser = ParserConverter(folder / "selfie_multiclass_256x256.tflite")
    parser.save(folder / "parser.onnx", {"image": [1, "h", "w", 3]}, {"logits": [1, "h", "w", 6]})


def numbered_outputs(names: list[str]) -> dict[str, str]:
    return {"Identity" + (f"_{number}" if number else ""): name for number, name in enumerate(names)}


def convert_hands(folder: Path) -> None:
    hand = Converter(folder / "hand_landmark_lite.tflite", numbered_outputs(["landmarks", "presence", "side", "world"]))
    hand.save(folder / "hand_landmarks.onnx", hand.inputs, hand.outputs)


def convert_pose(folder: Path) -> None:
    detector = Converter(folder / "pose_detection.tflite", numbered_outputs(["boxes", "scores"]))
    detector.save(folder / "pose_detection.onnx", detector.inputs, detector.outputs)

    renames = numbered_outputs(["landmarks", "presence", "mask", "heatmap", "world"])
    pose = Converter(folder / "pose_landmark_full.tflite", renames)
    # The mask's full-size layers cost a quarter of the network. Cut off at the last upscaling and given
    # free sides, they can run on just the part of the crop that the person fills.
    upscale = next(node for node in reversed(pose.nodes) if node.op_type == "Resize")
    pose.nodes.insert(pose.nodes.index(upscale), helper.make_node("Identity", [upscale.input[0]], ["mask_features"]))
    upscale.input[0] = "mask_features"
    del pose.outputs["mask"]
    pose.save(folder / "pose_landmarks.onnx", pose.inputs, pose.outputs | {"mask_features": [1, 8, 128, 128]})
    pose.save(folder / "pose_mask.onnx", {"mask_features": [1, 8, "h", "w"]}, {"mask": [1, "2h", "2w", 1]})


if __name__ == "__main__":
    {"pose": convert_pose, "parser": convert_parser, "hands": convert_hands}[sys.argv[2]](Path(sys.argv[1]))
