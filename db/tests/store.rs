#![allow(clippy::unwrap_used)]

use fitroom_capture::{Skeleton, Vec2};
use fitroom_db::{Details, FrameRecord, Garment, Kind, Layout, Lighting, Part, Sheet, SheetCache, Store, WhenTaken};
use rand::{Rng, SeedableRng, rngs::StdRng};

fn garment(store: &Store, count: usize) -> Garment {
    let mut layout = Layout::default();
    layout.push(Part::Trunk, Vec2::zeros(), Vec2::repeat(1.0), 31.0);
    let mut sheets = store.pack_writer().unwrap();
    for number in 0..count {
        let mut sheet = Sheet::blank(layout.size());
        sheet.alpha.update(|x, y, alpha| *alpha = (number + x * y) as u8);
        sheets.push(&sheet.encode(90)).unwrap();
    }
    let record = |n: usize| FrameRecord {
        clip: 0,
        time_s: n as f32,
        skeleton: Skeleton::default(),
        torso_px: 9.0,
        filled_share: 0.0,
    };
    let lighting = Lighting { white: [0.5; 3], certainty: 1.0 };
    let details = Details {
        label: Default::default(),
        kind: Kind::Vest,
        layout,
        lighting,
        model_size: None,
        frames_left_out: 2,
        footage_layout: None,
        strokes: Vec::new(),
    };
    Garment {
        details,
        frames: (0..count).map(record).collect(),
        sheets: sheets.finish().unwrap(),
        footage: None,
        mesh: None,
    }
}

fn store_with(name: &str, count: usize) -> (tempfile::TempDir, Store) {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(folder.path()).unwrap();
    store.save(name, &garment(&store, count), WhenTaken::Refuse).unwrap();
    (folder, store)
}

#[test]
fn a_garment_comes_back_whole_from_the_store_and_from_a_bundle() {
    let (folder, store) = store_with("../a'; DROP TABLE frames", 5);
    store.export("../a'; DROP TABLE frames", &folder.path().join("bundle")).unwrap();
    let (name, imported) = store.read_bundle(&folder.path().join("bundle")).unwrap();
    let made = garment(&store, 5);
    for found in [Store::open(folder.path()).unwrap().load(&name).unwrap(), imported] {
        assert_eq!((&found.details, &found.frames), (&made.details, &made.frames));
        assert_eq!(found.sheets.sheet(3, &found.details.layout).unwrap().alpha[(2, 5)], 13);
    }
}

#[test]
fn any_damage_to_a_bundle_is_refused() {
    let (folder, store) = store_with("a", 3);
    let (path, mut random) = (folder.path().join("bundle"), StdRng::seed_from_u64(1));
    store.export("a", &path).unwrap();
    let whole = std::fs::read(&path).unwrap();
    for round in 0..200 {
        let (mut bytes, at) = (whole.clone(), random.random_range(0..whole.len()));
        if round % 2 == 0 {
            bytes[at] ^= 1 << (round / 2 % 8)
        } else {
            bytes.truncate(at)
        }
        std::fs::write(&path, bytes).unwrap();
        assert!(store.read_bundle(&path).is_err_and(|error| error.to_string().contains("bundle")));
    }
}

#[test]
fn a_damaged_frame_is_reported_and_spares_the_others() {
    let (folder, store) = store_with("a", 3);
    let pack = std::fs::read_dir(folder.path().join("packs")).unwrap().next().unwrap().unwrap().path();
    let mut bytes = std::fs::read(&pack).unwrap();
    bytes[100] ^= 1;
    std::fs::write(&pack, bytes).unwrap();
    let Garment { sheets, details, .. } = store.load("a").unwrap();
    assert!(sheets.sheet(0, &details.layout).is_err_and(|error| error.to_string().contains("frame 0")));
    assert!(sheets.sheet(1, &details.layout).is_ok());
}

#[test]
fn replacing_sweeps_old_and_orphaned_packs_but_open_garments_still_read() {
    let (folder, store) = store_with("a", 3);
    std::fs::write(folder.path().join("packs/left-by-a-crash.pack"), "x").unwrap();
    let old = store.load("a").unwrap();
    assert!(store.save("a", &garment(&store, 4), WhenTaken::Refuse).is_err());
    store.save("a", &garment(&store, 4), WhenTaken::Replace).unwrap();
    assert_eq!(
        (store.list().unwrap()[0].frames, std::fs::read_dir(folder.path().join("packs")).unwrap().count()),
        (4, 1)
    );
    assert!(old.sheets.sheet(2, &old.details.layout).is_ok());
}

#[test]
fn a_newer_catalogue_is_refused() {
    let (folder, _) = store_with("a", 1);
    rusqlite::Connection::open(folder.path().join("catalogue.sqlite"))
        .unwrap()
        .pragma_update(None, "user_version", 99)
        .unwrap();
    assert!(Store::open(folder.path()).is_err_and(|error| error.to_string().contains("newer fitroom")));
}

#[test]
fn the_cache_keeps_to_its_budget_and_prefetches() {
    let (_folder, store) = store_with("a", 10);
    let Garment { sheets, details, .. } = store.load("a").unwrap();
    let cache = SheetCache::new(sheets, details.layout, 3 * 5 * 32 * 32);
    (0..8).for_each(|number| assert_eq!(cache.get(number).unwrap().alpha[(0, 0)], number as u8));
    assert_eq!((0..10).filter(|&number| cache.holds(number)).collect::<Vec<_>>(), [5, 6, 7]);
    cache.prefetch(8);
    assert!((0..6000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        cache.holds(8)
    }));
}
