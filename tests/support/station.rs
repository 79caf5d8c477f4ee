//! A running `fitroom serve`, and a client for it.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use fitroom_capture::picture::{Rgb, decode_jpeg};
use serde_json::Value;

use super::{Running, Shop, eventually, eventually_within};

pub struct Station {
    pub process: Running,
    pub address: String,
    pub token: String,
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }
}

impl Station {
    /// `settings` is the TOML file.
    pub fn command(shop: &Shop, source: &str, settings: &str) -> Command {
        std::fs::write(shop.path("station.toml"), settings).unwrap();
        shop.command("serve --config station.toml --listen 127.0.0.1:0 --source {}", &[source])
    }

    pub fn launch(shop: &Shop, command: &mut Command) -> Self {
        let mut process =
            Running(command.stderr(std::fs::File::create(shop.path("station.log")).unwrap()).spawn().unwrap());
        let mut found = None;
        eventually("the station to listen", || {
            let log = std::fs::read_to_string(shop.path("station.log")).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "{log}");
            found = log
                .lines()
                .filter_map(|line| serde_json::from_str::<Value>(line).ok())
                .find(|line| line["message"] == "listening");
            found.is_some()
        });
        let [address, file] =
            ["address", "token_file"].map(|key| found.as_ref().unwrap()[key].as_str().unwrap().to_owned());
        // Through its own view of the disks.
        let token = std::fs::read_to_string(format!("/proc/{}/root{file}", process.0.id())).unwrap().trim().to_owned();
        Self { process, address, token }
    }

    pub fn start(shop: &Shop, source: &str, settings: &str) -> Self {
        Self::launch(shop, &mut Self::command(shop, source, settings))
    }

    /// `request` is a method and a path. Each of `headers` ends in CRLF. `None` if no whole answer came.
    pub fn send(&self, request: &str, headers: &str, body: &[u8]) -> Option<Reply> {
        let mut socket = TcpStream::connect(&self.address).ok()?;
        let mut bytes = Vec::new();
        let length = if headers.contains("Content-Length") {
            String::new()
        } else {
            format!("Content-Length: {}\r\n", body.len())
        };
        let head = format!("{request} HTTP/1.0\r\nHost: {}\r\n{length}{headers}\r\n", self.address);
        // A refusal may come before all is sent, and cut the connection.
        let _ = (socket.write_all(&[head.as_bytes(), body].concat()), socket.read_to_end(&mut bytes));
        let end = bytes.windows(4).position(|four| four == b"\r\n\r\n")?;
        let head = String::from_utf8_lossy(&bytes[..end]).into_owned();
        Some(Reply { status: head[9..12].parse().ok()?, head, body: bytes.split_off(end + 4) })
    }

    pub fn bearer(&self) -> String {
        format!("Authorization: Bearer {}\r\n", self.token)
    }

    pub fn ask(&self, request: &str, body: &str) -> Reply {
        self.send(request, &self.bearer(), body.as_bytes()).unwrap()
    }

    /// The answer to a request that must succeed. Paths are under `/api/v1`.
    pub fn json(&self, request: &str, body: &str) -> Value {
        let reply = self.ask(&request.replacen(' ', " /api/v1", 1), body);
        assert!(reply.status < 300, "{request}: {}", reply.text());
        serde_json::from_slice(&reply.body).unwrap_or_default()
    }

    pub fn status(&self) -> Value {
        self.json("GET /status", "")
    }

    pub fn upload(&self, fields: &[(&str, &str)], files: &[(&str, &[u8])]) -> Option<Reply> {
        self.post_form("garments", fields, &Vec::from_iter(files.iter().map(|&(name, bytes)| ("file", name, bytes))))
    }

    /// Each of `files` is a field's name, a file's name and its bytes.
    pub fn post_form(&self, path: &str, fields: &[(&str, &str)], files: &[(&str, &str, &[u8])]) -> Option<Reply> {
        let part = |about: String, bytes: &[u8]| {
            [format!("--cut-here\r\nContent-Disposition: form-data; {about}\r\n\r\n").as_bytes(), bytes, b"\r\n"]
                .concat()
        };
        let fields = fields.iter().map(|(name, text)| part(format!("name=\"{name}\""), text.as_bytes()));
        let files =
            files.iter().map(|(field, name, bytes)| part(format!("name=\"{field}\"; filename=\"{name}\""), bytes));
        let body = Vec::from_iter(fields.chain(files).flatten().chain(*b"--cut-here--\r\n"));
        self.send(
            &format!("POST /api/v1/{path}"),
            &(self.bearer() + "Content-Type: multipart/form-data; boundary=cut-here\r\n"),
            &body,
        )
    }

    /// The newest job, once it is over.
    pub fn last_job(&self) -> Value {
        let newest = || self.json("GET /jobs", "").as_array().unwrap().last().cloned().unwrap_or_default();
        // A job has the lowest priority, so the tests beside it can starve it for minutes.
        eventually_within(300, "the job", || {
            ["done", "failed", "cancelled"].iter().any(|state| newest()["state"] == *state)
        });
        newest()
    }

    pub fn screen(&self) -> Rgb {
        decode_jpeg(&self.ask("GET /api/v1/preview", "").body).unwrap()
    }

    pub fn metric(&self, name: &str) -> f64 {
        self.ask("GET /metrics", "")
            .text()
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok())
            .unwrap_or(0.0)
    }

    /// Waits for ten more frames.
    pub fn flows(&self) {
        let before = self.metric("fitroom_frames_total");
        eventually("frames", || {
            self.metric("fitroom_frames_total") > before + 10.0
                && self.send("GET /healthz", "", b"").unwrap().status == 200
        });
    }

    pub fn shows(&self, garment: &str) {
        eventually(garment, || self.status()["showing"] == serde_json::json!([garment]));
    }

    /// The path of the link in the QR code on the screen, as zbar reads it.
    pub fn read_code(&self, shop: &Shop) -> String {
        let mut link = String::new();
        eventually("a QR code", || {
            fitroom_capture::picture::save(&self.screen(), &shop.path("code.png")).unwrap();
            link = String::from_utf8(
                Command::new("zbarimg")
                    .args(["-q", "--raw", "--nodbus"])
                    .arg(shop.path("code.png"))
                    .output()
                    .unwrap()
                    .stdout,
            )
            .unwrap();
            !link.is_empty()
        });
        link.trim().strip_prefix(&format!("http://{}", self.address)).unwrap().to_owned()
    }
}
