use crate::support::{dancer, measure, picture};
use crate::{count_hue, stocked_shop};

#[test]
fn replay_gives_the_same_pixels_on_every_run_and_flips_on_request() {
    let shop = stocked_shop();
    for line in ["-o one/ --matte matte/", "-o two/", "-o flipped/ --flip"] {
        shop.run(&format!("replay {{}} --frames 100..116 --wear red {line}"), &[&dancer()]);
    }
    shop.tool("diff -r one two", &[]);
    let dressed = picture(&shop.path("one/000015.png"));
    let mut flipped = picture(&shop.path("flipped/000015.png"));
    flipped.flip();
    assert!(dressed == flipped && dressed.size() == (518, 496));
    let red = dressed.map(|[r, _, b]| if r > 100 && b < 70 { 255 } else { 0 });
    assert!(measure::iou(&red, &picture(&shop.path("matte/000015.png")).grey()) > 0.85);
}

#[test]
fn a_turned_phone_clip_with_uneven_times_comes_out_upright_as_h264() {
    let shop = stocked_shop();
    shop.ffmpeg("-i {} -an -frames:v 12 -vf crop=300:496,transpose=1,setpts='(N+6*gte(N,6))/25/TB' -vsync passthrough sideways.mp4", &[&dancer()]);
    // The rotation matrix of the track header, set by hand since FFmpeg's option for it changed.
    let mut bytes = std::fs::read(shop.path("sideways.mp4")).unwrap();
    let matrix_at = bytes.windows(4).rposition(|name| name == b"tkhd").unwrap() + 44;
    bytes[matrix_at..matrix_at + 20].copy_from_slice(&[0, -65536, 0, 65536, 0].map(i32::to_be_bytes).concat());
    std::fs::write(shop.path("phone.mp4"), bytes).unwrap();
    shop.run("replay phone.mp4 --wear red -o out.mp4", &[]);
    assert_eq!(
        shop.tool("ffprobe -v error -of csv=p=0 -show_entries stream=codec_name,width,height,pix_fmt out.mp4", &[])
            .trim(),
        "h264,300,496,yuv420p"
    );
    let times_s: Vec<f64> = shop.track("out.mp4", &[]).iter().map(|line| line["time_s"].as_f64().unwrap()).collect();
    assert_eq!((times_s.len(), times_s[5], times_s[6]), (12, 0.2, 0.48));
    shop.ffmpeg("-i out.mp4 -frames:v 1 first.png", &[]);
    assert!(count_hue(&picture(&shop.path("first.png")), 0) > 15_000);
}

#[test]
fn the_garment_fades_in_and_out_and_an_empty_room_passes_through() {
    let shop = stocked_shop();
    shop.ffmpeg(
        "-i {} -an -frames:v 40 -vf drawbox=t=fill:c=blue:enable='not(between(t,0.22,1.02))' visit.mp4",
        &[&dancer()],
    );
    let (frames, _) = measure::replay(&shop, &shop.path("visit.mp4"), 0..40, "red", &[], |shown| {
        (*shown.result.matte.pixels().iter().max().unwrap(), shown.result.picture == shown.frame.colour)
    });
    assert!(frames[..6].iter().chain(&frames[33..]).all(|&frame| frame == (0, true)));
    assert!(
        frames[6].0 < frames[9].0 && frames[9].0 < 255 && frames[20].0 == 255 && (1..255).contains(&frames[27].0),
        "{frames:?}"
    );
}

#[test]
fn an_outfit_is_layered_in_the_order_given() {
    let shop = stocked_shop();
    shop.run("garment add top --kind shirt {} --frames 0..10", &[&dancer()]);
    shop.run("garment colourway top green --colour #10d020", &[]);
    let [over, under] = ["--wear red --wear green", "--wear green --wear red"].map(|outfit| {
        shop.run(&format!("replay {{}} --frames 0..1 {outfit} -o out/"), &[&dancer()]);
        [0, 1].map(|channel| count_hue(&picture(&shop.path("out/000000.png")), channel))
    });
    assert!(over[1] > 7000 && over[0] > 7000 && under[1] < over[1] / 8, "{over:?} {under:?}");
}
