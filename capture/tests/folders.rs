#![allow(clippy::unwrap_used)]

use fitroom_capture::picture::{Rgb, save};
use fitroom_capture::source::SourceSpec;

#[test]
fn pictures_come_in_natural_order_and_a_wrong_size_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for (name, shade, width) in
        [("frame10.PNG", 10, 4), ("frame2.png", 2, 4), ("Frame001.png", 1, 4), ("frame11.png", 0, 5)]
    {
        save(&Rgb::filled(width, 3, [shade; 3]), &folder.path().join(name)).unwrap();
    }
    ["notes.txt", "._frame2.png"].iter().for_each(|stray| std::fs::write(folder.path().join(stray), "x").unwrap());
    let mut source = SourceSpec::new(folder.path()).open().unwrap();
    assert_eq!([(); 3].map(|()| source.next_frame().unwrap().unwrap().colour[(0, 0)][0]), [1, 2, 10]);
    assert!(source.next_frame().is_err_and(|error| error.to_string().contains("frame11.png: is 5x3")));
}
