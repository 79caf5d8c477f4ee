//! The shopper's screen, worked by scripted hands and by real people who are only posing.

use fitroom::mirror::Sight;
use fitroom::station::kiosk::{Event, Kiosk, Offer, Tag, Word};
use fitroom_capture::source::SourceSpec;
use fitroom_capture::tracking::Tracker;
use fitroom_capture::{Joint, Side, Vec2};

use crate::support::{assets, dancer, real_data};

const FRAME_S: f32 = 1.0 / 30.0;

fn offer() -> Offer {
    Offer {
        has_photos: true,
        has_colours: true,
        may_keep_scans: true,
        tags: vec![Tag::default(); 3],
        ..Offer::default()
    }
}

/// Each frame's size, time and person.
fn sights(spec: SourceSpec) -> impl Iterator<Item = ((usize, usize), f64, Option<Sight>)> {
    let mut source = spec.open().unwrap();
    let mut tracker = Tracker::new(&assets(), 15.0).unwrap();
    std::iter::from_fn(move || {
        let frame = source.next_frame().unwrap()?;
        let sight = tracker.track(&frame).unwrap().map(|person| Sight {
            id: person.id,
            skeleton: person.skeleton,
            torso_px: person.torso_px,
        });
        Some((frame.colour.size(), frame.time_s, sight))
    })
}

struct Shopper {
    kiosk: Kiosk,
    standing: Sight,
    frame: (usize, usize),
    screen: (usize, usize),
}

impl Shopper {
    fn arrive(screen: (usize, usize)) -> Self {
        let (frame, _, standing) = sights(SourceSpec::new(dancer())).next().unwrap();
        let mut shopper = Self { kiosk: Kiosk::default(), standing: standing.unwrap(), frame, screen };
        assert_eq!(shopper.stand(1.0), [Event::Arrived]);
        shopper
    }

    fn show(&mut self, seconds: f32, sight: impl Fn(f32) -> Option<Sight>) -> Vec<Event> {
        let step = |n: usize| {
            self.kiosk.step(
                sight(n as f32 * FRAME_S).as_ref(),
                &offer(),
                &self.kiosk.viewport(self.frame, self.screen),
                FRAME_S,
            )
        };
        (0..(seconds / FRAME_S) as usize).filter_map(step).collect()
    }

    fn stand(&mut self, seconds: f32) -> Vec<Event> {
        let standing = self.standing.clone();
        self.show(seconds, |_| Some(standing.clone()))
    }

    fn reaching(&self, mut sight: Sight, word: Word) -> Sight {
        let view = self.kiosk.viewport(self.frame, self.screen);
        let target = self.kiosk.targets().iter().find(|own| own.word == word).unwrap();
        let offset_px = (target.centre_px - view.to_screen(Vec2::zeros())) / view.scale;
        let hand_px = Vec2::new(-offset_px.x, offset_px.y);
        let side = if hand_px.x > sight.skeleton.middle(Joint::Shoulder).px.x { Side::Left } else { Side::Right };
        for joint in [Joint::Wrist, Joint::Index, Joint::Pinky].map(|joint| joint(side)) {
            sight.skeleton[joint].px = hand_px;
        }
        sight
    }

    fn hold(&mut self, word: Word, seconds: f32) -> Vec<Event> {
        let sight = self.reaching(self.standing.clone(), word);
        [self.show(seconds, |_| Some(sight.clone())), self.stand(0.2)].concat()
    }
}

#[test]
fn a_held_hand_presses_on_either_shape_of_screen_and_nothing_less_does() {
    for screen in [(1280, 720), (720, 1280)] {
        let mut shopper = Shopper::arrive(screen);
        assert_eq!(shopper.hold(Word::Next, 0.8), []);
        for word in [Word::Next, Word::Previous, Word::Colour] {
            assert_eq!(shopper.hold(word, 1.3), [Event::Pressed(word)]);
        }
        let reaching = shopper.reaching(shopper.standing.clone(), Word::Next);
        let both = shopper.reaching(shopper.reaching(shopper.standing.clone(), Word::Next), Word::Previous);
        assert_eq!(shopper.show(4.0, |_| Some(both.clone())), []);
        let waving = |time_s: f32| {
            let mut sight = reaching.clone();
            Side::BOTH
                .into_iter()
                .flat_map(|side| [Joint::Index(side), Joint::Pinky(side)])
                .for_each(|joint| sight.skeleton[joint].px.x += 0.15 * sight.torso_px * (9.0 * time_s).sin());
            Some(sight)
        };
        assert_eq!(shopper.show(4.0, waving), []);
        assert_eq!([shopper.stand(0.2), shopper.hold(Word::Photo, 1.3)].concat(), [], "a countdown comes first");
        assert_eq!(shopper.stand(3.0), [Event::Pressed(Word::Photo)]);
        assert_eq!(shopper.show(3.5, |_| None), [Event::Left]);
    }
}

#[test]
fn measurements_show_only_when_asked_for_and_never_to_the_next_person() {
    let mut shopper = Shopper::arrive((1280, 720));
    let screen = |shopper: &mut Shopper| {
        shopper.kiosk.draw(&fitroom_capture::picture::Rgb::zeroed(518, 496), &offer(), (1280, 720))
    };
    let [[hidden, shown], [other_hidden, other_shown]] = ["96.0 cm", "111.5 cm"].map(|chest| {
        shopper.kiosk.resume(Some(vec![["chest".to_owned(), chest.to_owned()]]));
        shopper.stand(1.0);
        let before = screen(&mut shopper);
        assert_eq!(shopper.hold(Word::Send, 1.3), [Event::Pressed(Word::Send)]);
        shopper.hold(Word::Reveal, 1.3);
        [before, screen(&mut shopper)]
    });
    assert!(hidden == other_hidden && shown != other_shown);
    shopper.standing.id += 1;
    assert_eq!(shopper.stand(1.0), [Event::Left, Event::Arrived]);
    assert!(!shopper.kiosk.has_result());
}

#[test]
fn someone_far_off_or_at_the_edge_is_no_shopper() {
    let mut shopper = Shopper::arrive((1280, 720));
    let mut far = shopper.standing.clone();
    let mut aside = shopper.standing.clone();
    far.torso_px *= 0.4;
    aside.skeleton.0.iter_mut().for_each(|joint| joint.px.x += 200.0);
    for bystander in [far, aside] {
        shopper.kiosk.reset();
        assert_eq!(shopper.show(2.0, |_| Some(bystander.clone())), [Event::LookAgain]);
    }
}

fn assert_presses_nothing(source: &str) {
    let mut kiosks = [(1280, 720), (720, 1280)].map(|screen| (Kiosk::default(), screen));
    let mut last_s = 0.0;
    let mut armed = 0;
    for (frame, time_s, sight) in sights(SourceSpec::new(source)) {
        let elapsed_s = (time_s - std::mem::replace(&mut last_s, time_s)) as f32;
        for (kiosk, screen) in &mut kiosks {
            let event = kiosk.step(sight.as_ref(), &offer(), &kiosk.viewport(frame, *screen), elapsed_s);
            assert!(
                !matches!(event, Some(Event::Pressed(_))) && kiosk.targets().iter().all(|target| target.share < 1.0),
                "{source} at {time_s} s"
            );
            armed += usize::from(!kiosk.targets().is_empty());
        }
    }
    assert!(armed > 0, "{source}");
}

#[test]
fn a_minute_of_dancing_presses_nothing() {
    assert_presses_nothing(&dancer());
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn sign_language_presses_nothing() {
    ["A_book", "A_learn", "A_walk", "C_again", "C_brother", "C_no", "C_student", "C_yes"]
        .iter()
        .for_each(|clip| assert_presses_nothing(&real_data(&format!("video/person{clip}.mkv"))));
}
