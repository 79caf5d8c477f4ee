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
        // The target of 0.97 is missed where a top ends above the hips or hair lies over it; see `docs/performance.md`.
        assert!(cover >= 0.9, "{top} on {wearer}: {cover}");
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
