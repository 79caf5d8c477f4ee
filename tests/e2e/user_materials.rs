//! Meshes as exporters write them: compressed, with texture options, and with transparency.

use fitroom::dress::Solid;
use fitroom::mesh::{Mesh, Surface, read};
use fitroom_capture::Vec3;
use fitroom_capture::picture::{Plane, save};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::support::bodies::validate_glb;
use crate::support::{Shop, dancer, fixture, picture, small_file};

const RED: [u8; 3] = [255, 0, 0];
const GREEN: [u8; 3] = [0, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];
const WHITE: [u8; 3] = [255; 3];

/// Red and green above, blue and white below. In `holed.png` the green is clear, over black.
fn shop_with_textures() -> Shop {
    let shop = Shop::new();
    let quarters = Plane::from_fn(32, 32, |x, y| [[RED, GREEN], [BLUE, WHITE]][y / 16][x / 16]);
    save(&quarters, &shop.path("quarters.png")).unwrap();
    let holed = quarters.map(|own| if own == GREEN { [0; 4] } else { [own[0], own[1], own[2], 255] });
    save(&holed, &shop.path("holed.png")).unwrap();
    shop
}

/// At a point of the unit square, whose y runs down the texture.
fn colour_at(mesh: &Mesh, x: f32, y: f32) -> [u8; 3] {
    let near = Surface::new(mesh).nearest(Vec3::new(x, y, 0.0)).unwrap();
    mesh.colour_at(near.triangle, near.weights).map(|share| (255.0 * share).round() as u8).into()
}

fn corners(mesh: &Mesh) -> [[u8; 3]; 4] {
    [(0.2, 0.2), (0.7, 0.2), (0.2, 0.7), (0.7, 0.7)].map(|(x, y)| colour_at(mesh, x, y))
}

fn least_alpha(mesh: &Mesh) -> u8 {
    mesh.material(0).unwrap().texture.as_ref().unwrap().pixels().iter().map(|texel| texel[3]).min().unwrap()
}

/// The unit square. Its second set of texture coordinates is the first turned half round.
fn write_gltf(shop: &Shop, changes: Value) {
    let places = [[0f32, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let rows = places.map(|[x, y]| [x, y, 0.0, x, y, 1.0 - x, 1.0 - y]);
    std::fs::write(shop.path("square.bin"), bytemuck::cast_slice(&rows)).unwrap();
    let accessor =
        |kind, offset| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 6, "type": kind});
    let mut file = json!({
        "asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1, "TEXCOORD_1": 2}, "material": 0}]}],
        "buffers": [{"uri": "square.bin", "byteLength": 168}], "bufferViews": [{"buffer": 0, "byteLength": 168, "byteStride": 28}],
        "accessors": [accessor("VEC3", 0), accessor("VEC2", 12), accessor("VEC2", 20)],
        "images": [{"uri": "quarters.png"}], "textures": [{"source": 0}],
        "materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
    });
    changes.as_object().unwrap().iter().for_each(|(key, value)| file[key] = value.clone());
    std::fs::write(shop.path("square.gltf"), file.to_string()).unwrap();
}

fn gltf(shop: &Shop, changes: Value) -> Mesh {
    write_gltf(shop, changes);
    read(&shop.path("square.gltf")).unwrap().mesh
}

fn transformed(transform: Value) -> Value {
    json!([{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, "extensions": {"KHR_texture_transform": transform}}}}])
}

fn obj(shop: &Shop, statements: &str) -> Mesh {
    let square = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 1\nvt 1 1\nvt 1 0\nvt 0 0\nusemtl a\nf 1/1 2/2 3/3 4/4\n";
    std::fs::write(shop.path("square.obj"), format!("{square}mtllib square.mtl\n")).unwrap();
    std::fs::write(shop.path("square.mtl"), format!("newmtl a\n{statements}\n")).unwrap();
    read(&shop.path("square.obj")).unwrap().mesh
}

#[test]
fn draco_and_meshopt_give_the_surface_that_was_encoded() {
    for name in ["saddle_draco.glb", "saddle_meshopt.glb"] {
        let mesh = read(small_file(name).as_ref()).unwrap().mesh;
        assert_eq!((mesh.points.len(), mesh.triangles.len()), (49, 72));
        for (point, uv) in (0..72).flat_map(|n| mesh.corners(n).into_iter().zip(mesh.uvs[n])) {
            assert!((point.z - point.x * point.y / 2.0).abs() < 1e-3 && (point.xy() - uv).norm() < 1e-3, "{name}");
        }
    }
}

#[test]
fn gltf_s_texture_options_are_honoured_and_an_unknown_need_is_refused() {
    let shop = shop_with_textures();
    shop.ffmpeg("-i quarters.png -lossless 1 quarters.webp", &[]);
    let plain = [RED, GREEN, BLUE, WHITE];
    let shifted = transformed(json!({"offset": [1, 0]}));
    let wrapped = |mode: u32| json!({"materials": shifted, "textures": [{"source": 0, "sampler": 0}], "samplers": [{"wrapS": mode}]});
    for (changes, wanted) in [
        (json!({}), plain),
        (
            json!({"materials": [{"extensions": {"KHR_materials_pbrSpecularGlossiness": {"diffuseTexture": {"index": 0}}}}]}),
            plain,
        ),
        (
            json!({"images": [{"uri": "quarters.webp"}], "textures": [{"extensions": {"EXT_texture_webp": {"source": 0}}}]}),
            plain,
        ),
        (
            json!({"materials": [{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, "texCoord": 1}}}]}),
            [WHITE, BLUE, GREEN, RED],
        ),
        (json!({"materials": transformed(json!({"scale": [2, 1]}))}), [RED, RED, BLUE, BLUE]),
        // The extension's own example, which shows the lower left quarter turned.
        (
            json!({"materials": transformed(json!({"offset": [0, 1], "rotation": 1.5707964, "scale": [0.5, 0.5]}))}),
            [BLUE; 4],
        ),
        (wrapped(33071), [GREEN, GREEN, WHITE, WHITE]),
        (wrapped(33648), [GREEN, RED, WHITE, BLUE]),
    ] {
        assert_eq!(corners(&gltf(&shop, changes.clone())), wanted, "{changes}");
    }
    write_gltf(&shop, json!({"extensionsRequired": ["KHR_texture_basisu"]}));
    assert!(
        shop.fail(1, "mesh info square.gltf", &[])
            .contains("square.gltf: it requires the extension KHR_texture_basisu")
    );
}

#[test]
fn mtl_s_options_and_tints_are_honoured() {
    let shop = shop_with_textures();
    let plain = [RED, GREEN, BLUE, WHITE];
    for (statements, wanted) in [
        ("Kd 0 0 0\nmap_Kd -blendu off -imfchan r -bm 1 quarters.png", plain),
        ("map_Kd quarters.png\nKd 0.8 0.8 0.8", plain),
        ("map_Kd quarters.png\nKd 1 0.2 0", [RED, [0, 51, 0], [0; 3], [255, 51, 0]]),
        ("map_Kd -s 1 0.4 quarters.png", [BLUE, WHITE, BLUE, WHITE]),
        ("map_Kd -o 1 0 0 -clamp on quarters.png", [GREEN, GREEN, WHITE, WHITE]),
        ("map_Kd -mm 0 0.2 quarters.png", plain.map(|colour| colour.map(|shade| shade / 5))),
    ] {
        assert_eq!(corners(&obj(&shop, statements)), wanted, "{statements}");
    }
    let alphas = ["map_Kd holed.png", "map_d holed.png", "Kd 1 0 0\nd 0.4", "Tr 0.2", "map_Kd quarters.png\nd 0"];
    assert_eq!(alphas.map(|statements| least_alpha(&obj(&shop, statements))), [0, 0, 102, 204, 255]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: proptest::test_runner::RngSeed::Fixed(5), ..ProptestConfig::default() })]

    #[test]
    fn the_same_tiling_looks_alike_from_gltf_and_from_mtl(scale in [0.3f32..5.0, 0.3f32..5.0], offset in [-2f32..2.0, -2f32..2.0]) {
        let shop = shop_with_textures();
        let from_obj = obj(&shop, &format!("map_Kd -s {} {} -o {} {} quarters.png", scale[0], scale[1], offset[0], offset[1]));
        let transform = json!({"scale": scale, "offset": [offset[0], 1.0 - scale[1] - offset[1]]});
        let from_gltf = gltf(&shop, json!({"materials": transformed(transform)}));
        let shades = |mesh| corners(mesh).concat();
        prop_assert!(shades(&from_obj).iter().zip(shades(&from_gltf)).all(|(a, b)| a.abs_diff(b) < 3));
    }
}

#[test]
fn holes_show_in_previews_and_survive_conversion_only_where_the_file_means_them() {
    let shop = shop_with_textures();
    let holed = |mode: &str| json!({"images": [{"uri": "holed.png"}], "materials": [{"alphaMode": mode, "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}]});
    let black_pixels = |mode: &str| {
        write_gltf(&shop, holed(mode));
        shop.run("mesh info square.gltf --preview square.png", &[]);
        picture(&shop.path("square.png")).pixels().iter().filter(|pixel| pixel.iter().all(|&shade| shade < 12)).count()
    };
    assert!(black_pixels("OPAQUE") > 5000);
    assert_eq!([black_pixels("BLEND"), black_pixels("MASK")], [0, 0]);
    for name in ["copy.glb", "copy.obj"] {
        shop.run("mesh convert square.gltf -o {}", &[name]);
        assert_eq!(least_alpha(&read(&shop.path(name)).unwrap().mesh), 0);
    }
    validate_glb(&shop, "copy.glb");
}

#[test]
fn a_stored_mesh_has_holes_from_its_second_version_on() {
    let mut bytes = std::fs::read(fixture("lace-v2.mesh")).unwrap();
    assert_eq!(least_alpha(&Solid::decode(&bytes).unwrap().garment.mesh), 0);
    bytes[0] = 1;
    assert_eq!(least_alpha(&Solid::decode(&bytes).unwrap().garment.mesh), 255);
}

#[test]
fn lace_is_white_and_has_holes_in_the_mirror() {
    let shop = Shop::new();
    let mesh = Solid::decode(&std::fs::read(fixture("lace-v2.mesh")).unwrap()).unwrap().garment.mesh;
    fitroom::mesh::write(&mesh, Default::default(), &shop.path("lace.glb")).unwrap();
    shop.run("garment add lace --kind t-shirt lace.glb", &[]);
    for mode in ["auto", "frames"] {
        shop.run("replay {} --frames 0..1 --wear lace --mode {} -o out/ --matte matte/", &[&dancer(), mode]);
        let [shown, matte] = ["out", "matte"].map(|folder| picture(&shop.path(&format!("{folder}/000000.png"))));
        let threads = Vec::from_iter(shown.pixels().iter().zip(matte.pixels()).filter(|(_, cover)| cover[0] > 200));
        let is_cloth = |x: usize, y: usize| matte[(x, y)][0] > 127;
        let crossings = |x: usize| (1..matte.height()).filter(|&y| is_cloth(x, y) != is_cloth(x, y - 1)).count();
        assert!((0..matte.width()).filter(|&x| crossings(x) >= 8).count() > 20, "{mode}");
        assert!(2 * threads.iter().filter(|(colour, _)| colour[1] > 100).count() > threads.len(), "{mode}");
    }
}
