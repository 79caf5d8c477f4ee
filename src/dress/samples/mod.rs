//! Our own garments, made on the template: a solid is modelled round the body, meshed, cut open and trimmed.

mod form;
mod prints;
mod sewing;

use anyhow::{Context, Result};
use fitroom_capture::Vec3;
use fitroom_db::Kind;

use super::{Drape, DrapeMode, MeshGarment, MeshOutfit, layered};
use crate::body::shape::Model;
use crate::maths::smoothstep;
use form::{Cut, SampleSolid};
use sewing::Sewing;

pub const KINDS: [Kind; 6] = [Kind::TShirt, Kind::Shirt, Kind::Coat, Kind::Trousers, Kind::Skirt, Kind::Dress];

const NAVY: [u8; 3] = [36, 52, 96];
const CREAM: [u8; 3] = [244, 238, 224];

fn t_shirt(form: &SampleSolid) -> Sewing<'_> {
    let neck = |p: Vec3| form.off_neck_m(p, 0.07, 0.092);
    let cuff = |p: Vec3| form.off_cuff_m(p, 0.15);
    let hem = |p: Vec3| form.above_m(p, -0.1);
    let mut sewing = Sewing::cut(form, prints::stripes(CREAM, NAVY), |p| neck(p).min(cuff(p)).min(hem(p)));
    sewing.trim(NAVY, |p| 0.016 - neck(p).min(cuff(p)));
    sewing
}

fn shirt(form: &SampleSolid) -> Sewing<'_> {
    let neck = |p: Vec3| form.off_neck_m(p, 0.064, 0.092);
    let cuff = |p: Vec3| form.off_cuff_m(p, 0.45);
    let hem = |p: Vec3| form.above_m(p, -0.17) - 0.04 * smoothstep(p.x.abs(), 0.08, 0.2);
    let mut sewing = Sewing::cut(form, prints::plaid(), |p| neck(p).min(cuff(p)).min(hem(p)));
    sewing.trim(CREAM, |p| 0.05 - cuff(p));
    sewing.patch(None, |p| (0.016 - p.x.abs()).min(form.ahead_m(p)), |_| Vec3::z() * 0.002);
    let pocket = |p: Vec3| {
        (0.04 - (p.x - 0.085).abs()).min(form.above_m(p, 0.68)).min(-form.above_m(p, 0.87)).min(form.ahead_m(p))
    };
    sewing.patch(None, pocket, |_| Vec3::z() * 0.002);
    let gap = |p: Vec3| if form.ahead_m(p) > 0.0 { p.x.abs() - 0.004 - 0.55 * neck(p) } else { 1.0 };
    sewing.collar(CREAM, |p| (0.042 - neck(p)).min(gap(p)), |p| smoothstep(neck(p), 0.045, 0.0));
    sewing.buttons(CREAM, 0.006, (0..6).map(|n| (0.0, 0.92 - 0.19 * n as f32)));
    sewing
}

fn coat(form: &SampleSolid) -> Sewing<'_> {
    const DARK: [u8; 3] = [150, 106, 62];
    let vee = |p: Vec3| if form.ahead_m(p) > 0.0 { p.x.abs() - 0.42 * form.above_m(p, 0.8) } else { 1.0 };
    let neck = |p: Vec3| form.off_neck_m(p, 0.075, 0.095).min(vee(p).max(-form.above_m(p, 0.8)));
    let cuff = |p: Vec3| form.off_cuff_m(p, 0.46);
    let mut sewing =
        Sewing::cut(form, prints::herringbone([190, 144, 92]), |p| neck(p).min(cuff(p)).min(form.above_m(p, -0.85)));
    sewing.trim(DARK, |p| 0.04 - cuff(p));
    sewing.patch(None, |p| (0.03 - p.x.abs()).min(form.ahead_m(p)).min(-form.above_m(p, 0.78)), |_| Vec3::z() * 0.003);
    let flap = |p: Vec3| {
        (0.055 - (p.x.abs() - 0.125).abs()).min(form.above_m(p, 0.0)).min(-form.above_m(p, 0.09)).min(form.ahead_m(p))
    };
    sewing.patch(Some(DARK), |p| flap(p).min(form.off_sleeve_m(p)), |_| Vec3::z() * 0.004);
    let belt = |p: Vec3| form.above_m(p, 0.33).min(-form.above_m(p, 0.43)).min(form.off_sleeve_m(p));
    sewing.patch(Some(DARK), belt, |p| Vec3::new(p.x, 0.0, form.ahead_m(p)).normalize() * 0.006);
    let breadth = |p: Vec3| 0.06 * smoothstep(form.above_m(p, 0.7), 0.0, 0.12);
    sewing.collar(
        DARK,
        |p| (breadth(p) - neck(p)).min(form.above_m(p, 0.72)),
        |p| smoothstep(neck(p), 0.06, 0.0) * smoothstep(form.above_m(p, 0.95), 0.0, 0.06),
    );
    sewing.buttons([58, 40, 30], 0.011, [0.68, 0.52, 0.22, 0.02].map(|level| (0.0, level)));
    sewing
}

fn trousers(form: &SampleSolid) -> Sewing<'_> {
    let waist = |p: Vec3| -form.above_m(p, 0.27);
    let mut sewing = Sewing::cut(form, prints::denim(), |p| waist(p).min(p.y - form.ankle_m - 0.02));
    sewing.trim([112, 140, 176], |p| form.ankle_m + 0.055 - p.y);
    sewing.patch(
        Some([84, 54, 36]),
        |p| (waist(p) - 0.006).min(0.034 - waist(p)),
        |p| Vec3::new(p.x, 0.0, form.ahead_m(p)).normalize() * 0.003,
    );
    let pocket = |p: Vec3| {
        (0.05 - (p.x.abs() - 0.08).abs()).min(form.above_m(p, -0.13)).min(-form.above_m(p, 0.1)).min(-form.ahead_m(p))
    };
    sewing.patch(Some([50, 74, 116]), pocket, |_| Vec3::z() * -0.002);
    sewing.buttons([200, 176, 110], 0.012, [(0.0, 0.225)]);
    sewing
}

fn skirt(form: &SampleSolid) -> Sewing<'_> {
    let waist = |p: Vec3| -form.above_m(p, 0.4);
    let hem = |p: Vec3| form.above_m(p, -0.9);
    let mut sewing = Sewing::cut(form, prints::dots([22, 110, 104], CREAM), |p| waist(p).min(hem(p)));
    sewing.trim([16, 78, 76], |p| (0.035 - waist(p)).max(0.02 - hem(p)));
    sewing
}

fn dress(form: &SampleSolid) -> Sewing<'_> {
    let neck = |p: Vec3| form.off_neck_m(p, 0.085, 0.112);
    let cuff = |p: Vec3| form.off_cuff_m(p, 0.09);
    let hem = |p: Vec3| form.above_m(p, -1.0);
    let mut sewing = Sewing::cut(form, prints::flowers([196, 44, 62]), |p| neck(p).min(cuff(p)).min(hem(p)));
    sewing.trim(CREAM, |p| 0.012 - neck(p).min(cuff(p)).min(hem(p) - 0.008));
    sewing.trim(CREAM, |p| form.above_m(p, 0.36).min(-form.above_m(p, 0.44)).min(form.off_sleeve_m(p)));
    sewing
}

/// The sample whose kind has this name, on the model's template.
pub fn make(model: &Model, name: &str) -> Result<MeshGarment> {
    let kind = name.parse().ok().filter(|kind| KINDS.contains(kind));
    let kind = kind
        .with_context(|| format!("there is no sample:{name}; the samples are {}", KINDS.map(Kind::name).join(", ")))?;
    let usual =
        Cut { ease_m: 0.01, taper: 0.03, flare: 0.0, flare_level: 0.0, flutes: 0.012, sleeve: None, has_legs: false };
    let (cut, sew): (Cut, fn(&SampleSolid) -> Sewing) = match kind {
        Kind::TShirt => (Cut { sleeve: Some((0.2, 0.012)), taper: 0.06, ..usual }, t_shirt),
        Kind::Shirt => (Cut { sleeve: Some((0.5, 0.012)), ease_m: 0.012, ..usual }, shirt),
        Kind::Coat => (
            Cut {
                sleeve: Some((0.5, 0.02)),
                ease_m: 0.02,
                taper: 0.12,
                flare: 0.1,
                flare_level: 0.1,
                flutes: 0.022,
                ..usual
            },
            coat,
        ),
        Kind::Trousers => (Cut { ease_m: 0.006, taper: 0.5, flutes: 0.0, has_legs: true, ..usual }, trousers),
        Kind::Skirt => (Cut { ease_m: 0.005, taper: 0.5, flare: 0.2, flare_level: 0.2, flutes: 0.045, ..usual }, skirt),
        _ => (
            Cut {
                sleeve: Some((0.14, 0.012)),
                ease_m: 0.006,
                taper: 0.25,
                flare: 0.26,
                flare_level: 0.34,
                flutes: 0.055,
                ..usual
            },
            dress,
        ),
    };
    let body = model.template();
    let garment = MeshGarment::new(sew(&SampleSolid::new(&body, cut)).finish(kind.name()), kind);
    let MeshOutfit { body, mut garments } = layered(MeshOutfit { body, garments: vec![garment] });
    let mut drape = Drape::new(&body, &garments, &[], DrapeMode::Blend);
    drape.set_forces(0.5, 12.0);
    drape.settle(&body.pose());
    drape.polish(&mut garments);
    Ok(MeshGarment { influences: Vec::new(), ..garments.remove(0) })
}
