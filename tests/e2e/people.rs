//! Three real people in each other's tops.

use crate::support::Shop;
use crate::support::measure::{self, PEOPLE, person_clip};

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn each_covers_the_others_torso_and_leaves_face_and_hands_in_front() {
    let shop = Shop::new();
    measure::add_tops(&shop);
    // The benchmark has the other three pairs too.
    for ((wearer, _, _, clip), (top, ..)) in PEOPLE.into_iter().zip(PEOPLE.into_iter().cycle().skip(1)) {
        let cover = measure::torso_cover(&shop, &person_clip(wearer, clip), top);
        // The target of 0.97 is missed where hair lies over a top, and most where one ends above the hips, as C's does.
        // See `docs/performance.md`.
        let least = if top == "C" { 0.86 } else { 0.9 };
        assert!(cover >= least, "{top} on {wearer}: {cover}");
    }
    // He lays a hand on his chest.
    let clip = person_clip("D", "please");
    let joints = shop.track("{}", &[&clip]);
    let (covers, _) = measure::replay(&shop, clip.as_ref(), 0..50, "A", &[], |shown| {
        let at = |name: &str| measure::joint(&joints[shown.frame.index], name);
        let palm = (at("right_wrist") + at("right_index") + at("right_pinky")) / 3.0;
        [palm, at("mouth_left"), at("right_elbow").lerp(&at("right_wrist"), 0.5)]
            .map(|point| shown.result.matte.nearest(point))
    });
    assert!(covers[20..].iter().all(|&[palm, mouth, forearm]| palm < 60 && mouth == 0 && forearm > 200), "{covers:?}");

    measure::hold_still(&shop, &person_clip("C", "again"), "still.mp4");
    let motion_px = measure::outline_motion_px(&shop, "still.mp4", "A");
    assert!(motion_px < 0.5, "{motion_px}");
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn replay_warns_when_all_that_it_found_is_too_small_to_dress() {
    let shop = crate::stocked_shop();
    // The tracker finds a person in the foot of a table.
    let clip = crate::support::real_data("video/one-by-one-person-detection.mp4");
    let output = shop.command("replay {} --frames 0..55 --wear red --report run.json", &[&clip]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("too small or too unclear to dress"));
    let report = shop.json("run.json");
    assert!(report["frames_with_person"].as_u64() > Some(0) && report["frames_dressed"] == 0, "{report}");
}
