//! The names that release `8cf5a01` offered and that have since moved or changed. Each module here is re-exported,
//! hidden from the docs, by the module of its name. Rust cannot deprecate a re-export, so only the aliases of types warn.

pub mod mirror {
    pub mod body {
        pub use crate::person::{
            AVERAGE_SHOULDER, Body, BodyReader, COLOUR_MEMORY_S, Colours, Figure, HIP_LEVEL, Limb, Odds, Outline,
            Palette, RELEARN_S, STATIONS, bone_lengths, estimate_lighting, gain_between, sample_part, station_level,
        };
    }
    pub mod draw {
        pub use crate::mirror::draw_empty;
        #[deprecated(note = "use `fitroom::mirror::Dressed`")]
        pub type Dressed = crate::mirror::Dressed;
        #[deprecated(note = "use `fitroom::mirror::Dresser`")]
        pub type Dresser = crate::mirror::Dresser;
        #[deprecated(note = "use `fitroom::mirror::Sight`")]
        pub type Sight = crate::mirror::Sight;
        #[deprecated(note = "use `fitroom::mirror::Step`")]
        pub type Step = crate::mirror::Step;
    }
    pub mod select {
        pub use crate::mirror::path::{CANDIDATES, LIVE_LOOKAHEAD, REPLAY_LOOKAHEAD};
        pub use crate::mirror::query::strain;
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

pub mod station {
    pub use crate::booth::fit_and_measure;
    pub use crate::mirror::pipeline::{Pace, Shown};
    pub use crate::system::peak_memory_mb;
    pub use crate::ui::{edit_in_window, has_display, review_in_window, show_mirror};
    #[deprecated(note = "use `fitroom::booth::Booth`")]
    pub type Booth = crate::booth::Booth;
    #[deprecated(note = "use `fitroom::booth::BoothScreen`")]
    pub type BoothScreen<'a> = crate::booth::BoothScreen<'a>;
    #[deprecated(note = "use `fitroom::booth::Fitting`")]
    pub type Fitting = crate::booth::Fitting;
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
    #[deprecated(note = "use `fitroom::mirror::pipeline::Settings`")]
    pub type Settings = crate::mirror::pipeline::Settings;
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
        #[deprecated(note = "use `fitroom::demo::Visit`")]
        pub type Visit = crate::demo::Visit;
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
