use fitroom::mesh::{Mesh, read};
use fitroom_capture::picture::{Rgb, save};
use serde_json::Value;

use crate::count_hue;
use crate::support::bodies::validate_glb;
use crate::support::{Shop, picture, real_data};

/// A pyramid in centimetres, with one face wound the wrong way. Its texture is red above and green below.
fn pyramid() -> Shop {
    let shop = Shop::new();
    let obj = "mtllib C:\\work\\my stone.mtl\nv -50 0 -50\nv 50 0 -50\nv 50 0 50\nv -50 0 50\nv 0 120 0\nvt 0 0.1\nvt 1 0.1\nvt 0.5 1\n\
        usemtl stone\nf 1/1 2/1 3/1 4/1\nf 4/1 3/2 5/3\nf 3/1 2/2 -1/3\nf 1/1 2/2 5/3\nf 1/1 4/2 5/3\n";
    std::fs::write(shop.path("Pyramid.OBJ"), obj).unwrap();
    std::fs::write(shop.path("my stone.mtl"), "newmtl stone\nKd 0 0 0\nmap_Kd -s 1 1 1 /home/artist/Two Tone.PNG\n")
        .unwrap();
    save(&Rgb::from_fn(8, 64, |_, y| if y < 40 { [230, 20, 20] } else { [20, 230, 20] }), &shop.path("two tone.png"))
        .unwrap();
    shop
}

fn stl(mesh: &Mesh) -> [Vec<u8>; 2] {
    let corners = || (0..mesh.triangles.len()).map(|n| mesh.corners(n));
    let facet = |corners: [fitroom_capture::Vec3; 3]| {
        [&[0; 12][..], bytemuck::cast_slice(&corners.map(<[f32; 3]>::from)), &[0; 2]].concat()
    };
    let binary = [
        format!("{:80}", "solid or not").into_bytes(),
        (mesh.triangles.len() as u32).to_le_bytes().into(),
        corners().flat_map(facet).collect(),
    ];
    let text = corners().map(|three| {
        format!(
            "facet normal 0 0 0\nouter loop\n{}endloop\nendfacet\n",
            three.map(|p| format!("vertex {} {} {}\n", p.x, p.y, p.z)).concat()
        )
    });
    [binary.concat(), format!("solid a\n{}endsolid a\n", text.collect::<String>()).into_bytes()]
}

#[test]
fn a_textured_mesh_survives_every_format() {
    let shop = pyramid();
    for (from, to) in [("Pyramid.OBJ", "a.glb"), ("a.glb", "b.ply"), ("b.ply", "c d.obj"), ("c d.obj", "e.glb")] {
        shop.run("mesh convert {} -o {} --preview p.png", &[from, to]);
        let mesh = read(&shop.path(to)).unwrap().mesh;
        let shown = picture(&shop.path("p.png"));
        assert!(mesh.points.len() == 5 && (mesh.volume() - 0.4).abs() < 1e-5, "{to}: {}", mesh.volume());
        let upper = shown.crop(0, 0, 600, 450);
        assert!(count_hue(&upper, 0) > 10_000 && count_hue(&upper, 1) == 0 && count_hue(&shown, 1) > 50_000, "{from}");
    }
    validate_glb(&shop, "e.glb");
    for bytes in stl(&read(&shop.path("e.glb")).unwrap().mesh) {
        std::fs::write(shop.path("f.stl"), bytes).unwrap();
        let info: Value =
            serde_json::from_str(&shop.run("mesh info f.stl --json --units in --up z --facing -y", &[])).unwrap();
        assert!(info["vertices"] == 5 && (info["size_m"][2].as_f64().unwrap() - 1.2 * 0.0254).abs() < 1e-6, "{info}");
    }
}

#[test]
#[ignore = "needs FITROOM_TEST_DATA"]
fn every_real_mesh_opens_upright_at_its_size_or_is_refused_with_its_cause() {
    let shop = Shop::new();
    let folders = ["formats", "bodies", "garments"].map(real_data);
    let listed =
        shop.tool("find {} {} {} -regex .*[.]\\(obj\\|ply\\|glb\\|gltf\\)", &folders.each_ref().map(String::as_str));
    assert!(listed.lines().count() >= 50);
    for path in listed.lines() {
        if let Some((_, cause)) = [("number_formats", "\"3.1+e2\" is not a number"), ("points.ply", "no faces")]
            .iter()
            .find(|bad| path.contains(bad.0))
        {
            assert!(shop.fail(1, "mesh info {}", &[path]).contains(cause));
            continue;
        }
        let info: Value = serde_json::from_str(&shop.run("mesh info {} --json", &[path])).unwrap();
        let is_z_up = ["cloth-fit", "wm2", "measured"].iter().any(|word| path.contains(word));
        let unit_m = if path.contains("on-template") { 0.1 } else { 1.0 };
        assert!(
            path.contains("formats")
                || (info["read_as"]["up"] == "+Z") == is_z_up
                    && (info["read_as"]["unit_m"].as_f64().unwrap() - unit_m).abs() < 1e-6,
            "{path}: {info}"
        );
        if ["coat", "cornell", "vertexcolors", "knife"].iter().any(|word| path.contains(word)) {
            shop.run("mesh convert {} -o out.glb", &[path]);
            validate_glb(&shop, "out.glb");
        }
    }
}
