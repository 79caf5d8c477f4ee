//! Cut-outs on other backdrops and skin tones, made by repainting the dancer clip so that the truth is known.

use fitroom_capture::picture::{Grey, Rgb, luma, save};
use fitroom_capture::source::SourceSpec;
use fitroom_db::{Garment, Store};

use crate::support::{Shop, dancer, measure};

const CLOTH: [u8; 3] = [40, 60, 110];

/// Writes 16 frames with the suit in [`CLOTH`], and the suit's true mattes.
fn repaint(shop: &Shop, backdrop: impl Fn(usize, usize) -> [u8; 3], skin: [u8; 3]) {
    let mut source = SourceSpec::new(dancer()).with_frames(70..86).open().unwrap();
    while let Some(frame) = source.next_frame().unwrap() {
        let person = frame
            .colour
            .map(|[r, g, b]| if i32::from(b) - i32::from(r.max(g)) < 45 { 255 } else { 0 })
            .opened(1.0)
            .largest_region();
        let suit = measure::real_outfit(&frame.colour).opened(3.0).largest_region().dilated(2.0).zip(&person, u8::min);
        let painted = Rgb::from_fn(person.width(), person.height(), |x, y| match (suit[(x, y)], person[(x, y)]) {
            (255, _) => CLOTH,
            (_, 255) => {
                skin.map(|value| (f32::from(value) * (0.35 + f32::from(luma(frame.colour[(x, y)])) / 190.0)) as u8)
            }
            _ => backdrop(x, y),
        });
        save(&painted.blurred(0.7), &shop.path(&format!("frames/{}.png", frame.index))).unwrap();
        save(&suit, &shop.path(&format!("mattes/{}.png", frame.index))).unwrap();
    }
}

fn load(shop: &Shop) -> Garment {
    Store::open(&shop.path("store")).unwrap().load("g").unwrap()
}

fn worn_iou(shop: &Shop) -> f32 {
    let truth =
        |index: usize| -> Grey { crate::support::picture(&shop.path(&format!("mattes/{}.png", 70 + index))).grey() };
    let without = [fitroom::mirror::Feature::Cover];
    measure::mean(
        &measure::replay(shop, &shop.path("frames"), 0..16, "g", &without, |shown| {
            measure::iou(&shown.result.matte, &truth(shown.frame.index))
        })
        .0,
    )
}

#[test]
fn any_backdrop_and_skin_tone_leaves_only_cloth() {
    type Backdrop = fn(usize, usize) -> [u8; 3];
    let room: Backdrop =
        |x, y| [[190, 180, 160], [120, 90, 60], [90, 110, 95], [215, 215, 220]][(x / 47 + 3 * (y / 83)) % 4];
    let scenes: [(Backdrop, [u8; 3]); 3] =
        [(|_, _| [30, 190, 60], [95, 60, 45]), (|_, _| [240, 240, 238], [170, 115, 85]), (room, [240, 195, 175])];
    for (backdrop, skin) in scenes {
        let shop = Shop::new();
        repaint(&shop, backdrop, skin);
        shop.run("garment add g --kind suit frames", &[]);
        let garment = load(&shop);
        let sheet = garment.sheets.sheet(garment.frames.len() / 2, &garment.details.layout).unwrap();
        let shown: Vec<_> =
            sheet.colour.pixels().iter().zip(sheet.alpha.pixels()).filter(|(_, alpha)| **alpha > 30).collect();
        let foreign = shown.iter().filter(|(colour, _)| (0..3).any(|c| colour[c].abs_diff(CLOTH[c]) > 35)).count();
        assert!(foreign * 100 < shown.len(), "{skin:?}: {foreign} of {} texels are not cloth", shown.len());
        let iou = worn_iou(&shop);
        assert!(iou > 0.85, "{skin:?}: {iou}");
    }
}

#[test]
fn the_users_own_mattes_decide_the_cut() {
    let shop = Shop::new();
    repaint(&shop, |_, _| [0, 40, 250], [220, 170, 150]);
    let add_down_to = |folder: &str, row: usize| {
        std::fs::create_dir(shop.path(folder)).unwrap();
        shop.ffmpeg(
            &format!("-start_number 70 -i mattes/%d.png -vf drawbox=y={row}:t=fill:c=black {folder}/%d.png"),
            &[],
        );
        shop.run("garment add g --replace --kind shirt frames --matte {}", &[folder]);
    };
    // Her suit has no hem for a shirt to end at, so the mattes alone say where it does.
    add_down_to("long", 300);
    let cloth = || {
        let garment = load(&shop);
        garment.details.layout.panels[0]
            .cut(&garment.sheets.sheet(8, &garment.details.layout).unwrap().alpha)
            .pixels()
            .iter()
            .filter(|&&alpha| alpha > 127)
            .count()
    };
    let whole = cloth();
    add_down_to("cropped", 245);
    assert!((whole / 2..whole * 17 / 20).contains(&cloth()), "{} of {whole}", cloth());

    std::fs::remove_file(shop.path("cropped/16.png")).unwrap();
    assert!(
        shop.fail(1, "garment add h --kind shirt frames --matte cropped", &[])
            .contains("cropped: there is no matte for frame 15")
    );
}
