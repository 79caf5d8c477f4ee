//! The staff's console and API, and the shoppers' links.

mod answer;
mod checkup;
mod control;
mod garments;
mod guard;
mod openapi;
mod remote;
mod route;
mod routes;
mod shop;
mod tls;
mod upload;
mod visits;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, RawPathParams, Request, State};
use axum::http::{Method, StatusCode};
use axum::routing::{MethodFilter, MethodRouter, get, on};
use axum::{Router, middleware};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::io::{AsyncRead, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tokio_rustls::TlsAcceptor;

use super::daemon::hub::Hub;
use answer::{Call, Failure, PATIENCE, typed};
use route::Handler;
pub use tls::Certificate;

const LARGEST_JSON_BYTES: usize = 256 << 10;
const MOST_CONNECTIONS: usize = 200;

/// Handlers read the store, so they run off the thread that serves the sockets.
fn blocking(method: MethodFilter, handler: fn(&Call) -> answer::Answer) -> MethodRouter<Arc<Hub>> {
    on(method, move |State(hub): State<Arc<Hub>>, names: RawPathParams, request: Request| async move {
        let query =
            url::form_urlencoded::parse(request.uri().query().unwrap_or_default().as_bytes()).into_owned().collect();
        let body = tokio::time::timeout(PATIENCE, axum::body::to_bytes(request.into_body(), LARGEST_JSON_BYTES)).await;
        let body: Bytes =
            body.ok().and_then(Result::ok).ok_or(Failure::new(413, "the request is too large, or too slow"))?;
        let call = Call { hub, names: names.iter().map(|(_, name)| name.to_owned()).collect(), query, body };
        tokio::task::spawn_blocking(move || handler(&call))
            .await
            .map_err(|_| Failure::new(500, "the request failed; see the log"))?
    })
}

fn router(hub: &Arc<Hub>, token: &str) -> Result<Router> {
    let page = |media_type: &'static str, text: &'static str| get(move || async move { typed(media_type, text) });
    let mut router = Router::new()
        .route("/", page("text/html; charset=utf-8", include_str!("console.html")))
        .route("/console.js", page("text/javascript; charset=utf-8", include_str!("console.js")))
        .route("/console.css", page("text/css; charset=utf-8", include_str!("console.css")))
        .route("/review.js", page("text/javascript; charset=utf-8", include_str!("review.js")))
        .route("/r/remote.js", page("text/javascript; charset=utf-8", include_str!("remote.js")))
        .route("/r/remote.css", page("text/css; charset=utf-8", include_str!("remote.css")));
    let largest_upload = DefaultBodyLimit::max((hub.config.web.largest_upload_mb * 1e6) as usize);
    for route in routes::ALL {
        let method = MethodFilter::try_from(route.method.parse::<Method>()?)?;
        router = router.route(
            route.path(),
            match route.handler {
                Handler::Blocking(handler) => blocking(method, handler),
                Handler::Upload => on(method, upload::receive).layer(largest_upload),
                Handler::FeedUpload => on(method, shop::receive).layer(largest_upload),
            },
        );
    }
    Ok(router
        .fallback(|| async { Failure::new(404, "there is no such page") })
        .method_not_allowed_fallback(|| async {
            Failure(StatusCode::METHOD_NOT_ALLOWED, "this page has no such method".to_owned())
        })
        .layer(middleware::from_fn_with_state(
            Arc::new(guard::Guard { token: token.to_owned(), is_tls: hub.config.web.certificate.is_some() }),
            guard::check,
        ))
        .with_state(hub.clone()))
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// The connection once its handshake is done. Someone who speaks plain HTTP to it is told so.
async fn secured(mut socket: TcpStream, acceptor: Option<TlsAcceptor>) -> std::io::Result<Box<dyn Stream>> {
    const HANDSHAKE_RECORD: u8 = 0x16;
    const ADVICE: &[u8] =
        b"HTTP/1.0 400 Bad Request\r\nContent-Length: 37\r\n\r\nThis station's address is https://...";
    let Some(acceptor) = acceptor else { return Ok(Box::new(socket)) };
    let mut start = [0; 4096];
    socket.peek(&mut start).await?;
    if start[0] != HANDSHAKE_RECORD {
        // Closing with the request unread would reset the connection.
        let _ = socket.try_read(&mut start);
        return socket.write_all(ADVICE).await.and(Err(std::io::ErrorKind::InvalidData.into()));
    }
    Ok(Box::new(acceptor.accept(socket).await?))
}

/// Until the process ends.
pub fn serve(
    hub: &Arc<Hub>,
    listener: std::net::TcpListener,
    token: &str,
    certificate: Option<&Certificate>,
) -> Result<()> {
    let router = router(hub, token)?;
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(4).build()?.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        loop {
            let place = room.clone().acquire_owned().await?;
            let Ok((socket, _)) = listener.accept().await else {
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let _ = socket.set_nodelay(true);
            let service = TowerToHyperService::new(router.clone());
            let acceptor = certificate.map(Certificate::acceptor);
            tokio::spawn(async move {
                let Ok(Ok(socket)) = tokio::time::timeout(PATIENCE, secured(socket, acceptor)).await else { return };
                let mut http = hyper::server::conn::http1::Builder::new();
                let served = http
                    .timer(TokioTimer::new())
                    .header_read_timeout(PATIENCE)
                    .serve_connection(TokioIo::new(socket), service);
                // A phone that left the shop in mid-download never says so.
                let _ = tokio::time::timeout(Duration::from_secs(3600), served).await;
                drop(place);
            });
        }
    })
}
