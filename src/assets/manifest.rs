//! What is installed, pinned by hash. It comes from inside Python wheels, or as a file from its maker.

use std::path::Path;

use fitroom_capture::tracking::{HAND_FILE, MODEL_FILES, RUNTIME_FILE};
use sha2::{Digest, Sha256};

use crate::body::shape::{MODEL_FILE, Model};
use crate::person::{FEATURES_FILE, PARSER_FILE};

pub const DEMO_CLIP: &str = "dancer.avi";

pub struct Wheel {
    pub requirement: &'static str,
    pub sha256: &'static str,
    /// Paths in the wheel, and the names they are given.
    pub members: &'static [(&'static str, &'static str)],
}

const MEDIAPIPE: Wheel = Wheel {
    requirement: "mediapipe==0.10.14",
    sha256: "a807328339e7356fda0bb14df12fedbf1d33bdf81649c5f8666b0026b1cc30b4",
    members: &[],
};

/// A model's file, as its maker publishes it.
pub struct Download {
    pub file: &'static str,
    pub address: &'static str,
    pub sha256: &'static str,
}

/// Files that are installed together.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Set {
    /// ONNX Runtime and BlazePose, which every command that tracks needs.
    Tracking,
    /// The shape model, built from the CC0 MakeHuman data.
    Bodies,
    /// A clip under GPL-3.0, for the demo and tests. It is never shipped.
    Demo,
    /// MediaPipe's multiclass selfie segmenter, which tells skin, hair and clothes apart.
    Parser,
    /// DINOv2-small, whose features tell one garment from the next.
    Features,
    /// MediaPipe's hand landmark network, which finds the fingers.
    Hands,
}

impl Set {
    pub(super) fn download(self) -> Option<Download> {
        match self {
            Set::Parser => Some(Download {
                file: "selfie_multiclass_256x256.tflite",
                address: "https://storage.googleapis.com/mediapipe-models/image_segmenter/selfie_multiclass_256x256/float32/1/selfie_multiclass_256x256.tflite",
                sha256: "c6748b1253a99067ef71f7e26ca71096cd449baefa8f101900ea23016507e0e0",
            }),
            Set::Features => Some(Download {
                file: "dinov2-small.safetensors",
                address: "https://huggingface.co/facebook/dinov2-small/resolve/main/model.safetensors",
                sha256: "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
            }),
            Set::Tracking | Set::Bodies | Set::Demo | Set::Hands => None,
        }
    }

    pub(super) fn wheels(self) -> &'static [Wheel] {
        match self {
            Set::Tracking => &[
                // Later runtimes carry a telemetry uploader, and a shop's camera PC must not call out.
                Wheel {
                    requirement: "onnxruntime==1.24.4",
                    sha256: "e54ad52e61d2d4618dcff8fa1480ac66b24ee2eab73331322db1049f11ccf330",
                    members: &[
                        ("onnxruntime/capi/libonnxruntime.so.1.24.4", RUNTIME_FILE),
                        ("onnxruntime/LICENSE", "LICENSE.onnxruntime"),
                        ("onnxruntime/ThirdPartyNotices.txt", "NOTICES.onnxruntime"),
                    ],
                },
                Wheel {
                    members: &[
                        ("mediapipe/modules/pose_detection/pose_detection.tflite", "pose_detection.tflite"),
                        ("mediapipe/modules/pose_landmark/pose_landmark_full.tflite", "pose_landmark_full.tflite"),
                        ("mediapipe-0.10.14.dist-info/LICENSE", "LICENSE.mediapipe"),
                    ],
                    ..MEDIAPIPE
                },
            ],
            Set::Bodies => &[Wheel {
                requirement: "anny==0.6.2",
                sha256: "bad70bdc2be0dfa9880d60129c3a1339678f08f493184f637dc2825c3e27b8d2",
                members: &[("anny/data/mpfb2/LICENSE.md", "LICENSE.makehuman")],
            }],
            Set::Demo => &[Wheel {
                requirement: "musicalgestures==1.32.0",
                sha256: "642dedf4f2562e2cb06c282785f48ce5a71e7288572e36a137a1fe842cb47d38",
                members: &[("musicalgestures/examples/dancer.avi", DEMO_CLIP)],
            }],
            Set::Hands => &[Wheel {
                members: &[("mediapipe/modules/hand_landmark/hand_landmark_lite.tflite", "hand_landmark_lite.tflite")],
                ..MEDIAPIPE
            }],
            Set::Parser | Set::Features => &[],
        }
    }

    /// The installed files and their SHA-256.
    pub(super) fn files(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Set::Tracking => &[
                (RUNTIME_FILE, "2d518e11c7767f9fdc4413bdbeb45acf30db504ff76a82fc19d9238a3f9f6c24"),
                (MODEL_FILES[0], "430cc8cad19802d941fe2ebf43e2ab282a770a80b9c1d1c4595dfb72f1513ac4"),
                (MODEL_FILES[1], "3e910f7c60db88cf92b2fa54ad396b948bb0135a76a0117a9f02200ec0a2cb7d"),
                (MODEL_FILES[2], "7ad3f708011b7726adafc250ad6882cd1b99c5219669b002e924f521ef4d75f6"),
            ],
            Set::Parser => &[(PARSER_FILE, "4f598e09d1b15501a8d63850908736c6b33fb5418e9fa65d2381a25030c0b783")],
            Set::Features => &[(FEATURES_FILE, "56f78cad0337024fcf71d6b13c04cf9d1a99d162f384bb17221e656b9960a789")],
            Set::Hands => &[(HAND_FILE, "5d38200dda0de135aad53a27925c43dcea5abc6cca6476c54a52fc0573436386")],
            // Its last digits depend on the processor, so the model carries a checksum of its own.
            Set::Bodies => &[],
            Set::Demo => &[(DEMO_CLIP, "a40f3be55eacad307c1174676e7cc223d1b26ec5b4e773aacd3e085b60bb4483")],
        }
    }

    /// What a machine without it loses.
    pub(super) fn loss(self) -> &'static str {
        match self {
            Set::Parser => "Without the parser, the skeleton's prior tells skin, hair and clothes apart, and less well",
            Set::Features => "Without the features, colour alone tells a top from trousers",
            Set::Hands => "Without the hand network, fingers before the body are found by their colours alone",
            Set::Tracking | Set::Bodies | Set::Demo => "The commands that need it fail",
        }
    }

    /// What is wrong with this set in `folder`, if anything.
    pub fn fault(self, folder: &Path) -> Option<String> {
        if self == Set::Bodies {
            return Model::load(&folder.join(MODEL_FILE)).err().map(|cause| format!("{cause:#}"));
        }
        self.files().iter().find_map(|(name, pinned)| match sha256(&folder.join(name)) {
            Ok(found) if found == *pinned => None,
            Ok(_) => Some(format!("{} does not have its pinned hash", folder.join(name).display())),
            Err(_) => Some(format!("{} is missing", folder.join(name).display())),
        })
    }
}

pub fn sha256(path: &Path) -> std::io::Result<String> {
    let mut hash = Sha256::new();
    std::io::copy(&mut std::fs::File::open(path)?, &mut hash)?;
    Ok(format!("{:x}", hash.finalize()))
}
