//! The shop floor: the live picture with the shopper's screen over it, in mirror mode and in booth mode.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use fitroom_capture::picture::encode_jpeg;
use fitroom_capture::tracking::Tracker;

use super::config::StationMode;
use super::hub::{Hub, Input, Task};
use super::measured::Measured;
use super::scanned_person::ScannedPerson;
use crate::mirror::pipeline::settings::is_same_outfit;
use crate::mirror::pipeline::{Outfit, Pace, Pipeline, PipelineSettings, Shown};
use crate::station::kiosk::{Event, Kiosk, Offer, Phrase, Wish, Word};

/// After a gap in the frames this long, whoever stands there may be someone else.
const LONGEST_GAP_S: f32 = 3.0;

/// A garment was tried on once it has been shown for this long, and not merely passed on the way to another.
const TRY_ON_S: f64 = 2.0;

/// What lasts from one run of the pipeline to the next, as it must across a scan.
pub struct ShopFloor {
    pub kiosk: Kiosk,
    pub measured: Option<Measured>,
    /// From a scan's end until the picture is back.
    pub scanned: Option<ScannedPerson>,
}

struct PipelineRun<'a> {
    hub: &'a Hub,
    floor: &'a mut ShopFloor,
    is_booth: bool,
    outfit: Outfit,
    dropped: usize,
    /// Each stage's time, as far as it has been counted.
    busy: BTreeMap<&'static str, Duration>,
    last: Option<(f64, Instant)>,
    /// If the first frame comes after this, the person who was scanned can no longer be known.
    first_frame_due: Option<Instant>,
    /// How long each garment has been shown in this visit.
    shown_s: HashMap<String, f64>,
}

impl PipelineRun<'_> {
    fn act(&mut self, word: Word, shown: &Shown, offer: &Offer) {
        let hub = self.hub;
        let ShopFloor { kiosk, measured, .. } = &mut *self.floor;
        let picture = &shown.result.picture;
        match (word, measured.as_ref()) {
            (Word::Next, _) => hub.carousel.turn(1),
            (Word::Previous, _) => hub.carousel.turn(-1),
            (Word::Colour, _) => hub.carousel.next_colour(),
            (Word::Compare, _) => kiosk.hold_look(
                picture.clone(),
                offer.tags.get(offer.worn).map(|tag| tag.title.clone()).unwrap_or_default(),
            ),
            (Word::Photo, _) => {
                let link = hub.links.add("image/jpeg", encode_jpeg(picture, 92).unwrap_or_default());
                kiosk.show_code(&link, Some(picture.resized(picture.width() * 480 / picture.height(), 480)));
            }
            (Word::Scan, _) => drop(hub.send_on(Task::Scan(None))),
            (Word::Send, Some(measured)) => {
                kiosk.show_code(&hub.links.add("text/html; charset=utf-8", measured.report_html.clone().into()), None)
            }
            (Word::Keep, Some(measured)) => match measured.keep(hub, None) {
                Ok(name) => kiosk.say(Word::Kept, &name),
                Err(cause) => {
                    tracing::error!(cause = format!("{cause:#}"), "a scan could not be kept");
                    kiosk.say(Word::NotKept, "");
                }
            },
            _ => {}
        }
    }

    fn end_visit(&mut self) {
        self.hub.remote.end();
        self.hub.sizing.forget();
        self.hub.carousel.reset();
        self.shown_s.clear();
    }

    fn answer(&mut self, event: Option<Event>, pipeline: &Pipeline, shown: &Shown, offer: &Offer) {
        let hub = self.hub;
        match event {
            Some(Event::Arrived) => drop(hub.metrics.visits.inc()),
            Some(Event::Left) => self.end_visit(),
            Some(Event::LookAgain) => pipeline.look_again(),
            Some(Event::Pressed(word)) => self.act(word, shown, offer),
            None => {}
        }
        match self.floor.kiosk.take_wish() {
            Some(Wish::PutOn(name)) => drop(hub.carousel.put_on(&name)),
            Some(Wish::TakeOff(name)) => hub.carousel.take_off(&name),
            Some(Wish::Phone) => {
                self.floor.kiosk.show_code(&format!("{}{}", hub.links.base_url, hub.remote.path()), None)
            }
            None => {}
        }
    }

    fn take(&mut self, input: Input, offer: &Offer) -> Option<Event> {
        let kiosk = &mut self.floor.kiosk;
        match input {
            Input::Tap(point_px) => kiosk.tap(point_px, offer),
            Input::Typed(code) | Input::Seen(code) if !self.is_booth && self.hub.carousel.put_on_scanned(&code) => {
                kiosk.show_choice();
                kiosk.notice_touch()
            }
            Input::Typed(_) if !self.is_booth => {
                let arrival = kiosk.notice_touch();
                kiosk.tell(Phrase::UnknownCode);
                arrival
            }
            // The camera also sees codes that are none of the shopper's doing.
            Input::Typed(_) | Input::Seen(_) => None,
        }
    }

    fn count_try_ons(&mut self, worn: &[String], elapsed_s: f64) {
        for name in worn {
            let shown_s = self.shown_s.entry(name.clone()).or_default();
            let was_counted = *shown_s >= TRY_ON_S;
            *shown_s += elapsed_s;
            if !was_counted && *shown_s >= TRY_ON_S {
                self.hub.state().try_ons.push(name.clone());
            }
        }
    }

    /// Nobody but a shopper is dressed.
    fn dress(&mut self, pipeline: &Pipeline) {
        let is_dressed = self.floor.kiosk.has_shopper() && !self.is_booth;
        let wanted = if is_dressed { self.hub.carousel.outfit() } else { Some(Vec::new()) };
        if let Some(wanted) = wanted.filter(|wanted| !is_same_outfit(wanted, &self.outfit)) {
            pipeline.wear(wanted.clone());
            self.outfit = wanted;
        }
    }

    fn serve(&mut self, pipeline: &Pipeline, shown: &Shown) {
        let hub = self.hub;
        let privacy = &self.hub.config.privacy;
        let last = self.last.replace((shown.frame.time_s, Instant::now()));
        let is_overdue = self.first_frame_due.take().is_some_and(|due| due < Instant::now());
        if is_overdue || last.is_some_and(|(_, then)| then.elapsed().as_secs_f32() > LONGEST_GAP_S) {
            self.floor.kiosk.reset();
            self.end_visit();
        }
        let offer = Offer {
            is_booth: self.is_booth,
            has_photos: privacy.photos,
            may_keep_scans: privacy.keep_scans,
            ..hub.carousel.offer()
        };
        let size = hub.state().screen_size;
        let elapsed_s = last.map_or(0.0, |(last_s, _)| (shown.frame.time_s - last_s).clamp(0.0, 0.2));
        let view = self.floor.kiosk.viewport(shown.frame.colour.size(), size);
        self.floor.kiosk.stock(hub.carousel.wares(), size);
        let event = self.floor.kiosk.step(shown.result.sight.as_ref(), &offer, &view, elapsed_s as f32);
        self.answer(event, pipeline, shown, &offer);
        let inputs = std::mem::take(&mut hub.state().inputs);
        for input in inputs {
            let event = self.take(input, &offer);
            self.answer(event, pipeline, shown, &offer);
        }
        if !self.is_booth && std::mem::take(&mut hub.state().wants_tag_picture) {
            let _ = hub.tag_pictures.0.try_send(shown.frame.colour.grey());
        }
        if shown.result.sight.is_some() && self.floor.kiosk.has_shopper() {
            self.count_try_ons(&shown.result.worn, elapsed_s);
        }
        let ShopFloor { kiosk, measured, .. } = &mut *self.floor;
        measured.take_if(|_| !kiosk.has_result());
        if let Some(sight) = shown.result.sight.as_ref().filter(|_| kiosk.has_shopper()) {
            hub.sizing.see(&shown.frame, &sight.skeleton);
            measured.iter().for_each(|own| hub.sizing.know_scanned(&own.fitting.assessment.ranges));
        }
        kiosk.furnish(|| hub.carousel.worn(), |name| hub.carousel.thumbnail_soon(name));
        if hub.remote.take_news() {
            kiosk.show_choice();
        }
        if std::mem::take(&mut hub.state().wants_photo) {
            kiosk.count_down(Word::Photo);
        }
        hub.count_frame();
        hub.show(kiosk.draw(&shown.result.picture, &offer, size));
        hub.metrics.lag_s.observe(shown.arrived.elapsed().as_secs_f64());
        hub.metrics.dropped.inc_by(
            (pipeline.frames_dropped() - std::mem::replace(&mut self.dropped, pipeline.frames_dropped())) as u64,
        );
        hub.metrics.level.set(pipeline.level() as i64);
        for (stage, time) in pipeline.busy() {
            hub.metrics.count_work(stage, time - self.busy.insert(stage, time).unwrap_or_default());
        }
        let mut state = hub.state();
        shown
            .result
            .worn
            .iter()
            .filter(|name| !state.showing.contains(name))
            .for_each(|name| hub.metrics.count_try_on(name));
        state.has_shopper = kiosk.has_shopper();
        state.offers_result = kiosk.has_result() && !kiosk.targets().is_empty();
        state.showing = shown.result.worn.clone();
    }
}

/// Until `goes_on` says no, or something fails.
pub fn attend(hub: &Hub, floor: &mut ShopFloor, mode: StationMode, goes_on: &dyn Fn() -> bool) -> Result<()> {
    let screen = &hub.config.screen;
    let settings = PipelineSettings {
        mode: screen.garments,
        underneath: screen.underneath,
        screen_height_px: screen.kiosk.then(|| hub.state().screen_size.1),
        ..PipelineSettings::new(Pace::Live)
    };
    let first_frame_due = floor.scanned.as_ref().map(|person| person.trusted_until);
    let tracker = match floor.scanned.take() {
        Some(person) => person.tracker,
        None => Tracker::new(&hub.assets, hub.config.sensor.track_rate)?,
    };
    let pipeline = Pipeline::start(&hub.source, tracker, Vec::new(), settings)?;
    hub.state().inputs.clear();
    floor.kiosk.is_touch_screen |= screen.touch;
    let mut shift = PipelineRun {
        hub,
        floor,
        is_booth: mode == StationMode::Booth,
        outfit: Vec::new(),
        dropped: 0,
        busy: BTreeMap::new(),
        last: None,
        first_frame_due,
        shown_s: HashMap::new(),
    };
    pipeline.run(|pipeline, shown| {
        shown.inspect(|shown| shift.serve(pipeline, shown));
        shift.dress(pipeline);
        hub.state().heartbeat = Instant::now();
        Ok(goes_on())
    })?;
    ensure!(!goes_on(), "{}: the source ended", hub.source.name.display());
    Ok(())
}
