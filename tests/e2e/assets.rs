//! The parser's installation, from a server on loopback that stands for its maker's.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use crate::support::Shop;

const FILE: &str = "selfie_multiclass_256x256.tflite";

/// Answers one request with these bytes, and gives its address.
fn serve_once(body: Vec<u8>) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = format!("http://{}/models", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let (mut socket, _) = listener.accept().unwrap();
        let head =
            Vec::from_iter(BufReader::new(&socket).lines().map(Result::unwrap).take_while(|line| !line.is_empty()));
        assert!(head[0].starts_with(&format!("GET /models/{FILE} ")));
        write!(socket, "HTTP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n", body.len()).unwrap();
        socket.write_all(&body).unwrap();
    });
    address
}

#[test]
fn the_parser_is_installed_only_with_its_pinned_hash() {
    let shop = Shop::new();
    shop.link_assets_but(&["parser.onnx"]);
    let install = |models: &str| {
        shop.command("assets install --models {}", &[models]).env("no_proxy", "127.0.0.1").output().unwrap()
    };
    let sound = std::fs::read(format!("{}/../test-models/{FILE}", env!("CARGO_TARGET_TMPDIR"))).unwrap();
    std::fs::create_dir(shop.path("models")).unwrap();
    std::fs::write(shop.path("models").join(FILE), &sound[1..]).unwrap();
    for models in [serve_once(sound[..1000].to_vec()), "models".to_owned()] {
        let output = install(&models);
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && said.contains(&format!("{FILE} does not have its pinned hash")),
            "{said}"
        );
        assert!(!shop.path("assets/parser.onnx").exists());
    }
    assert!(install(&serve_once(sound)).status.success());
    assert!(shop.run("doctor", &[]).lines().any(|line| line.starts_with("ok") && line.contains("parser")));
}
