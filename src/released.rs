//! The names that release `8cf5a01` offered and that have since moved or changed. Each module here is re-exported,
//! hidden from the docs, by the module of its name. Rust cannot deprecate a re-export, so only the aliases of types warn.

pub mod body {
    #[deprecated(note = "use `fitroom::body::Rotation`")]
    pub type Turn = crate::body::Rotation;
}

pub mod body_shape {
    #[deprecated(note = "use `fitroom::body::shape::WantedMeasurements`")]
    pub type Order = crate::body::shape::WantedMeasurements;
}

pub mod body_tape {
    #[deprecated(note = "use `fitroom::body::tape::Measurement`")]
    pub type Reading = crate::body::tape::Measurement;
}

pub mod cloth {
    #[deprecated(note = "use `fitroom::cloth::XpbdCloth`")]
    pub type Cloth = crate::cloth::XpbdCloth;
    #[deprecated(note = "use `fitroom::cloth::ClothStep`")]
    pub type Step<'a> = crate::cloth::ClothStep<'a>;
}

pub mod dress {
    pub use crate::dress::DrapeMode as Mode;
    #[deprecated(note = "use `fitroom::dress::SizeChart`")]
    pub type Chart = crate::dress::SizeChart;
    #[deprecated(note = "use `fitroom::dress::DressedBody`")]
    pub type Dressed = crate::dress::DressedBody;
    #[deprecated(note = "use `fitroom::dress::MeshDresser`")]
    pub type Dresser<'a> = crate::dress::MeshDresser<'a>;
    #[deprecated(note = "use `fitroom::dress::GarmentFit`")]
    pub type Fitting = crate::dress::GarmentFit;
    #[deprecated(note = "use `fitroom::dress::MeshGarment`")]
    pub type Garment = crate::dress::MeshGarment;
    #[deprecated(note = "use `fitroom::dress::MeshOutfit`")]
    pub type Outfit = crate::dress::MeshOutfit;
    #[deprecated(note = "use `fitroom::dress::ImportedGarment`")]
    pub type Pattern = crate::dress::ImportedGarment;
    #[deprecated(note = "use `fitroom::dress::MeshWearer`")]
    pub type Wearer = crate::dress::MeshWearer;
}

pub mod maths {
    pub use crate::maths::smoothstep as ramp;
}

pub mod mesh {
    pub use crate::mesh::connected_components as leaders;
    #[deprecated(note = "use `fitroom::mesh::AabbTree`")]
    pub type Tree = crate::mesh::AabbTree;
}

pub mod mesh_sampling {
    #[deprecated(note = "use `fitroom::mesh::sampling::SurfaceSample`")]
    pub type Sample = crate::mesh::sampling::SurfaceSample;
}

pub mod mesh_smoothing {
    use crate::mesh::smoothing::{TAUBIN_SHARES, smooth};

    #[deprecated(note = "use `fitroom::mesh::smoothing::smooth`, with the shares 0.5 and -0.52 for each round")]
    pub fn denoise(mesh: &mut crate::mesh::Mesh, rounds: usize) {
        smooth(mesh, &TAUBIN_SHARES.repeat(rounds));
    }
}

pub mod mirror {
    pub use crate::mirror::DrawMode as Mode;
    #[deprecated(note = "use `fitroom::mirror::RiggedGarment`")]
    pub type Form = crate::mirror::RiggedGarment;
    pub mod body {
        pub use crate::person::{
            AVERAGE_SHOULDER, Body, BodyReader, COLOUR_MEMORY_S, CROSS_SECTIONS as STATIONS,
            ColourHistogram as Palette, Colours, Figure, HIP_LEVEL, Limb, LogOddsTable as Odds, Outline, RELEARN_S,
            bone_lengths, cross_section_level as station_level, estimate_lighting, gain_between, sample_part,
        };
    }
    pub mod draw {
        pub use crate::mirror::draw_empty;
        #[deprecated(note = "use `fitroom::mirror::DressedFrame`")]
        pub type Dressed = crate::mirror::DressedFrame;
        #[deprecated(note = "use `fitroom::mirror::FrameDresser`")]
        pub type Dresser = crate::mirror::FrameDresser;
        #[deprecated(note = "use `fitroom::mirror::Sight`")]
        pub type Sight = crate::mirror::Sight;
        #[deprecated(note = "use `fitroom::mirror::FrameChange`")]
        pub type Step = crate::mirror::FrameChange;
    }
    pub mod select {
        pub use crate::mirror::path::{CANDIDATES, LIVE_LOOKAHEAD, REPLAY_LOOKAHEAD};
        pub use crate::mirror::query::pose_distance as strain;
        #[deprecated(note = "use `fitroom::mirror::query::Candidate`")]
        pub type Candidate = crate::mirror::query::Candidate;
        #[deprecated(note = "use `fitroom::mirror::path::Choice`")]
        pub type Choice = crate::mirror::path::Choice;
        #[deprecated(note = "use `fitroom::mirror::query::History`")]
        pub type History = crate::mirror::query::History;
        #[deprecated(note = "use `fitroom::mirror::query::MotionIndex`")]
        pub type MotionIndex = crate::mirror::query::MotionIndex;
        #[deprecated(note = "use `fitroom::mirror::query::Query`")]
        pub type Query = crate::mirror::query::Query;
        #[deprecated(note = "use `fitroom::mirror::path::Selector`")]
        pub type Selector = crate::mirror::path::Selector;
    }
}

pub mod render {
    #[deprecated(note = "use `fitroom::render::StudioLights`")]
    pub type Lighting = crate::render::StudioLights;
    #[deprecated(note = "use `fitroom::render::MeshView`")]
    pub type View<'a> = crate::render::MeshView<'a>;
}

pub mod scan {
    #[deprecated(note = "use `fitroom::scan::ScanProgress`")]
    pub type Progress = crate::scan::ScanProgress;
    #[deprecated(note = "use `fitroom::scan::DepthSegmenter`")]
    pub type Segmenter = crate::scan::DepthSegmenter;
    #[deprecated(note = "use `fitroom::scan::DepthWindow`")]
    pub type Shot = crate::scan::DepthWindow;
    #[deprecated(note = "use `fitroom::scan::DepthView`")]
    pub type View = crate::scan::DepthView;
}

pub mod scan_layers {
    #[deprecated(note = "use `fitroom::scan::layers::LayerCutout`")]
    pub type Cutout = crate::scan::layers::LayerCutout;
}

pub mod simulate {
    #[deprecated(note = "use `fitroom::simulate::SimulationSettings`")]
    pub type Settings = crate::simulate::SimulationSettings;
}

pub mod station {
    pub use crate::booth::fit_and_measure;
    pub use crate::mirror::pipeline::{Pace, Shown};
    pub use crate::system::peak_memory_mb;
    pub use crate::ui::{edit_in_window, has_display, review_in_window, show_mirror};
    #[deprecated(note = "use `fitroom::booth::Booth`")]
    pub type Booth = crate::booth::Booth;
    #[deprecated(note = "use `fitroom::booth::BoothScreen`")]
    pub type BoothScreen<'a> = crate::booth::BoothScreen<'a>;
    #[deprecated(note = "use `fitroom::booth::MeasuredScan`")]
    pub type Fitting = crate::booth::MeasuredScan;
    #[deprecated(note = "use `fitroom::mirror::pipeline::Outfit`")]
    pub type Outfit = crate::mirror::pipeline::Outfit;
    #[deprecated(note = "use `fitroom::mirror::pipeline::Outputs`")]
    pub type Outputs = crate::mirror::pipeline::Outputs;
    #[deprecated(note = "use `fitroom::mirror::pipeline::Pipeline`")]
    pub type Pipeline = crate::mirror::pipeline::Pipeline;
    #[deprecated(note = "use `fitroom::sensor::Recorded`")]
    pub type Recorded = crate::sensor::Recorded;
    #[deprecated(note = "use `fitroom::sensor::Recorder`")]
    pub type Recorder = crate::sensor::Recorder;
    #[deprecated(note = "use `fitroom::mirror::pipeline::Report`")]
    pub type Report = crate::mirror::pipeline::Report;
    #[deprecated(note = "use `fitroom::booth::Scanned`")]
    pub type Scanned = crate::booth::Scanned;
    #[deprecated(note = "use `fitroom::mirror::pipeline::PipelineSettings`")]
    pub type Settings = crate::mirror::pipeline::PipelineSettings;
    pub mod catalogue {
        pub use crate::catalogue::{pull, push};
        #[deprecated(note = "use `fitroom::catalogue::Shelf`")]
        pub type Shelf = crate::catalogue::Shelf;
        #[deprecated(note = "use `fitroom::catalogue::Tally`")]
        pub type Tally = crate::catalogue::Tally;
    }
    pub mod demo {
        pub use crate::demo::{OUTFITS, clip, stock, turn_of, visit_booth};
        #[deprecated(note = "use `fitroom::demo::BeforeAndAfter`")]
        pub type BeforeAndAfter = crate::demo::BeforeAndAfter;
        #[deprecated(note = "use `fitroom::demo::BoothVisit`")]
        pub type Visit = crate::demo::BoothVisit;
    }
    pub mod inspection {
        pub use crate::sensor::inspection::inspect;
        #[deprecated(note = "use `fitroom::sensor::inspection::Gap`")]
        pub type Gap = crate::sensor::inspection::Gap;
        #[deprecated(note = "use `fitroom::sensor::inspection::Inspection`")]
        pub type Inspection = crate::sensor::inspection::Inspection;
        #[deprecated(note = "use `fitroom::sensor::inspection::Stream`")]
        pub type Stream = crate::sensor::inspection::Stream;
    }
    pub mod lenses {
        pub use crate::sensor::calibration_views::{board_picture, floor, series};
        #[deprecated(note = "use `fitroom::sensor::calibration_views::Sightings`")]
        pub type Sightings = crate::sensor::calibration_views::Sightings;
    }
}

pub mod station_daemon {
    pub use crate::station::serve;
}

pub mod station_daemon_config {
    pub use crate::station::daemon::config::StationMode as Mode;
}

pub mod studio {
    pub use crate::studio::{AnimationTarget as Target, MotionSource as Motion};
}
