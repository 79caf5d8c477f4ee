//! Measures the figures on bodies in `docs/performance.md`. Its group is `bodies`.
#![allow(clippy::unwrap_used)]

#[path = "../tests/support/mod.rs"]
mod support;

use fitroom::body::motion::{Bvh, Mapping};
use fitroom::body::shape::{Tailor, WantedMeasurements};
use support::bench::{median_ms, number, row};
use support::bodies::{GARMENTCODE, MEASURED, model, motions, retargeting, tape_errors_mm};
use support::{Shop, real_data};

fn bodies(has_real_data: bool) {
    let shop = Shop::new();
    let model = model();
    row("Shape model", format!("{} components, {:.2}% of the variance", model.components(), 100.0 * model.explained));
    let tailor = Tailor::new(&model);
    let order = WantedMeasurements { lengths_m: [1.72, 0.4, 1.02, 0.9, 1.06, 0.56, 0.79].map(Some), sex: None };
    let ready_ms = median_ms(5, || Tailor::new(&model));
    let make_ms = median_ms(20, || tailor.make(&order).unwrap());
    row("`body make`, seven measurements", format!("{make_ms:.0} ms, after {ready_ms:.0} ms once"));
    if !has_real_data {
        return;
    }
    for name in MEASURED.into_iter().chain(GARMENTCODE) {
        row(
            &format!("Height, chest, waist and hip of {name}"),
            tape_errors_mm(&shop, name).map(|mm| format!("{mm:+.0}")).join(", ") + " mm",
        );
    }
    for name in [
        "garmentcode/mean_female",
        "garmentcode/mean_all_tpose",
        "odedstein/human_man",
        "codim-ipc/wm2_15k",
        "codim-ipc/kick_shell70",
    ] {
        shop.run("body fit {} -o a.glb --report fit.json", &[&real_data(&format!("bodies/{name}.obj"))]);
        let [mm, seconds] = ["/mean_distance_mm", "/elapsed_s"].map(|key| number(&shop.json("fit.json"), key));
        row(&format!("`body fit`, {name}"), format!("{mm:.1} mm, {seconds:.1} s"));
    }
    let angle_deg = |(path, left): (String, [&str; 6])| {
        retargeting(
            &model.body(&[]),
            path.as_ref(),
            left,
            &Mapping::find(&Bvh::read(path.as_ref()).unwrap(), None).unwrap(),
        )
        .0
    };
    row(
        "Limb directions, worst of nine motion files",
        format!("{:.2} degrees", motions().into_iter().map(angle_deg).fold(0.0, f32::max)),
    );
}

fn main() {
    support::bench::run_named(&[("bodies", bodies)]);
}
