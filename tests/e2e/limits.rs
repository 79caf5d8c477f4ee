//! Files past the stated limits, or with headers that lie, under a cap on memory and processor time.

use std::process::Command;

use serde_json::json;

use crate::support::{Shop, fixture};

/// The command must fail within 300 MB of heap and ten seconds of processor time, naming the file and the cause.
fn assert_refused(shop: &Shop, line: &str, (name, bytes): (&str, &[u8]), cause: &str) {
    if !bytes.is_empty() {
        std::fs::write(shop.path(name), bytes).unwrap();
    }
    let own = shop.command(line, &[name]);
    let mut capped = Command::new("prlimit");
    capped.args(["--data=300000000", "--cpu=10"]).arg(own.get_program()).args(own.get_args());
    capped.current_dir(shop.path("")).envs(own.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let output = capped.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && said.contains(name) && said.contains(cause),
        "{name}: {}: {said}",
        output.status
    );
}

#[test]
fn meshes() {
    let shop = Shop::new();
    shop.tool("truncate -s 2G large.obj", &[]);
    let ply = |format: &str, rest: &str| {
        format!("ply\nformat {format} 1.0\nelement vertex 1000000000\nproperty float x\nproperty float y\nproperty float z\nend_header\n{rest}").into_bytes()
    };
    let gltf = |count: usize, nodes: usize| {
        let file = json!({
            "asset": { "version": "2.0" }, "buffers": [{ "uri": "zeros.bin" }], "bufferViews": [{ "buffer": 0, "byteLength": 360_000 }],
            "accessors": [{ "bufferView": 0, "componentType": 5126, "type": "VEC3", "count": count }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
            "nodes": vec![json!({ "mesh": 0 }); nodes], "scenes": [{ "nodes": Vec::from_iter(0..nodes) }],
        });
        file.to_string().into_bytes()
    };
    shop.tool("truncate -s 360000 zeros.bin", &[]);
    for (name, bytes, cause) in [
        ("large.obj", Vec::new(), "1 GiB at most"),
        ("far.obj", b"v 0 0 0\nf 1 1 4000000000\n".to_vec(), "there are only 1"),
        ("binary.ply", ply("binary_little_endian", "123456789012"), "its header promises too much"),
        ("text.ply", ply("ascii", "0 0 0\n"), "its header promises too much"),
        ("many.stl", [&[0; 80][..], &[0xff; 54]].concat(), "cut off"),
        ("count.gltf", gltf(19_000_000, 1), "accessor 0 is damaged"),
        ("instances.gltf", gltf(30_000, 10_000), "20000000"),
        ("deep.gltf", b"[".repeat(1_000_000), "this is not glTF"),
        ("extras.gltf", [&br#"{"nodes": [{"extras": "#[..], &b"[".repeat(1_000_000)].concat(), "this is not glTF"),
    ] {
        assert_refused(&shop, "mesh info {}", (name, &bytes), cause);
    }
}

#[test]
fn motions_tables_and_settings() {
    let shop = Shop::new();
    let bvh = |joints: usize, frames: &str| {
        let opened = "JOINT a\n{\nOFFSET 0 1 0\n".repeat(joints);
        format!(
            "HIERARCHY\nROOT a\n{{\nCHANNELS 1 Xposition\n{opened}{}MOTION\nFrames: {frames}\nFrame Time: 0.1\n0\n",
            "}\n".repeat(joints + 1)
        )
    };
    let animate = "animate body.glb --motion {} -o a.glb";
    let dress = "dress body.glb sample:dress --size-chart {} -o a.glb";
    for (line, name, text, cause) in [
        (animate, "deep.bvh", bvh(100_000, "1"), "over 2000 joints"),
        (animate, "chain.bvh", bvh(1999, "1"), "no human skeleton"),
        (animate, "long.bvh", bvh(1, "999999000"), "cut off"),
        (dress, "long.csv", "S,90\n".repeat(200_000), "1000 rows and columns"),
        (dress, "wide.csv", "S,".repeat(200_000), "1000 rows and columns"),
        ("calibrate show {}", "deep.yml", format!("a: {}", "[".repeat(100_000)), "too deeply nested"),
        ("calibrate show {}", "large.yml", "a: 1\n".repeat(300_000), "too large"),
        ("serve --config {}", "deep.toml", format!("mode = {}", "[".repeat(100_000)), "line 1"),
    ] {
        assert_refused(&shop, line, (name, text.as_bytes()), cause);
    }
}

#[test]
fn pictures_and_recordings() {
    let shop = Shop::new();
    assert_refused(&shop, "garment add a --kind vest {}", ("vast.ppm", b"P6 60000 60000 255\n123"), "exceeds limit");
    assert_refused(&shop, "inspect {}", ("vast.y4m", b"YUV4MPEG2 W15000 H15000 F30:1 C420\nFRAME\n123"), "video");
    let mut recording = std::fs::read(fixture("model-v1.mcap")).unwrap();
    // The first chunk follows the magic and the header record. Its size follows its opcode, its length and two times.
    let chunk = 17 + bytemuck::pod_read_unaligned::<u64>(&recording[9..17]) as usize;
    recording[chunk + 25..chunk + 33].copy_from_slice(&(1u64 << 40).to_le_bytes());
    assert_refused(&shop, "inspect {}", ("vast.mcap", &recording), "damaged");
}
