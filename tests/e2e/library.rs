//! The library's front door gives what the commands give.

use fitroom::{Fitroom, Kind, SourceSpec};
use fitroom_capture::source::pictures_in;

use crate::support::{Shop, assets, dancer, picture};

#[test]
fn a_garment_that_the_library_adds_is_drawn_as_replay_draws_it() {
    let shop = Shop::new();
    let fitroom = Fitroom::open(shop.path("store"), assets()).unwrap();
    let clip = |frames| SourceSpec::new(dancer()).with_frames(frames);
    fitroom.add_clip("suit", &clip(0..12), Some(Kind::Suit)).unwrap();
    assert!(fitroom.add_clip("suit", &clip(0..12), None).is_err());
    assert!(fitroom.add_photos("none", &[], None).is_err());
    assert_eq!(fitroom.store().list().unwrap().len(), 1);

    let mut drawn = Vec::new();
    let keep = |shown: &fitroom::Shown| {
        drawn.push(shown.result.picture.clone());
        Ok(())
    };
    assert!(fitroom.dress(&clip(40..52), &["suit"], keep).unwrap().frames_dressed() > 0);
    shop.run("replay {} --frames 40..52 --wear suit -o out/", &[&dancer()]);
    let replayed = Vec::from_iter(pictures_in(&shop.path("out")).unwrap().iter().map(|path| picture(path)));
    assert_eq!(drawn.len(), 12);
    assert!(drawn.iter().map(|own| own.pixels()).eq(replayed.iter().map(|other| other.pixels())));

    let stopped = fitroom.dress(&clip(40..52), &["suit"], |_| anyhow::bail!("enough"));
    assert!(stopped.is_err_and(|cause| cause.to_string() == "enough"));
}

#[test]
fn the_library_measures_a_body_and_its_scan_as_it_was_made() {
    let shop = Shop::new();
    let fitroom = Fitroom::open(shop.path("store"), assets()).unwrap();
    shop.run("body make --height 172cm -o body.glb", &[]);
    shop.run("simulate body.glb --frames 60 --fps 6 --colour-size 270 -o turn.mcap", &[]);
    let (_, scanned) = fitroom.scan(&SourceSpec::new(shop.path("turn.mcap"))).unwrap();
    assert_eq!(scanned.problems, [""; 0]);
    for readings in [fitroom.measure(shop.path("body.glb")).unwrap(), scanned.readings] {
        let (_, height) = readings.iter().find(|(name, _)| *name == "height").unwrap();
        assert!((height.length_m - 1.72).abs() < 0.015, "{}", height.length_m);
    }
}
