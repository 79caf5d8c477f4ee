"""The peer: MediaPipe's own pose tracking. Prints its milliseconds a frame on a video, without decoding or a mask."""

import sys
import time

import cv2
import mediapipe


def tracking_ms(path: str) -> float:
    video = cv2.VideoCapture(path)
    spent_s, frames = 0.0, 0
    with mediapipe.solutions.pose.Pose(model_complexity=1) as pose:
        while (picture := video.read()[1]) is not None:
            rgb = cv2.cvtColor(picture, cv2.COLOR_BGR2RGB)
            started_s = time.perf_counter()
            pose.process(rgb)
            spent_s += time.perf_counter() - started_s
            frames += 1
    return 1000 * spent_s / frames


if __name__ == "__main__":
    print(tracking_ms(sys.argv[1]))
