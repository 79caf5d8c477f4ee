"""Decodes a recording with the reference MCAP and ROS 2 readers, and prints what they find as JSON."""

import io
import json
import struct
import sys

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from PIL import Image


def summary(schema, message):
    if schema.endswith("CompressedImage"):
        picture = Image.open(io.BytesIO(message.data))
        return {"size": picture.size, "middle": picture.getpixel((picture.width // 2, picture.height // 2))}
    if schema.endswith("CameraInfo"):
        return {"size": [message.width, message.height], "k": list(message.k), "d": list(message.d)}
    if schema.endswith("PointCloud2"):
        fields = [field.name for field in message.fields]
        return dict(zip(fields, struct.unpack_from("<6f", message.data), strict=True), points=message.width)
    if schema.endswith("TFMessage"):
        transform = message.transforms[0].transform
        return {"x": transform.translation.x, "w": transform.rotation.w}
    return json.loads(message.data)


topics = {}
with open(sys.argv[1], "rb") as file:
    reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
    for schema, channel, _, message in reader.iter_decoded_messages():
        topics.setdefault(channel.topic, []).append(summary(schema.name, message))
print(json.dumps(topics))
