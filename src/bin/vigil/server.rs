//! The web server of `vigil monitor`, with the files of its page.

use std::convert::Infallible;
use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::Full;
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode, header};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::sync::Semaphore;
use vigil_dds::command::{Answer, Site};

const MOST_CONNECTIONS: usize = 64;
const LARGEST_REQUEST: usize = 16 << 10;
const IDLE_LIMIT: Duration = Duration::from_secs(10);
/// Also ends a connection whose client has stopped reading.
const LONGEST_CONNECTION: Duration = Duration::from_secs(120);
/// The graph's library sets styles.
const POLICY: &str = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

macro_rules! files {
    ($($name:literal),+) => {
        [$(($name, include_bytes!(concat!("page/", $name)) as &[u8])),+]
    };
}

const FILES: [(&str, &[u8]); 12] = files!(
    "index.html",
    "style.css",
    "app.js",
    "common.js",
    "graph.js",
    "grouping.js",
    "topic.js",
    "views.js",
    "vendor/cytoscape/cytoscape.min.js",
    "vendor/htm-preact/standalone.module.js",
    "vendor/uplot/uPlot.iife.min.js",
    "vendor/uplot/uPlot.min.css"
);

/// Returns only on failure.
pub fn serve(listener: TcpListener, site: Arc<dyn Site>) -> io::Result<Infallible> {
    listener.set_nonblocking(true)?;
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
        loop {
            let place = room.clone().acquire_owned().await.map_err(io::Error::other)?;
            let Ok((stream, _)) = listener.accept().await else {
                // Descriptors may have run out.
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let site = site.clone();
            let service = service_fn(move |request| {
                std::future::ready(Ok::<_, Infallible>(respond(&request, &*site)))
            });
            let connection = http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(IDLE_LIMIT)
                .max_buf_size(LARGEST_REQUEST)
                .serve_connection(TokioIo::new(stream), service);
            tokio::spawn(async move {
                _ = tokio::time::timeout(LONGEST_CONNECTION, connection).await;
                drop(place);
            });
        }
    })
}

fn respond(request: &Request<Incoming>, site: &dyn Site) -> Response<Full<Bytes>> {
    let text_of = |name| request.headers().get(name).and_then(|it| it.to_str().ok()).unwrap_or("");
    let refusal = |status, why: &'static str| response(status, "text/plain", why.into());
    if !site.is_called(text_of(header::HOST)) {
        return refusal(
            StatusCode::FORBIDDEN,
            "This is not one of the monitor's names; see --host-name.\n",
        );
    }
    if !matches!(*request.method(), Method::GET | Method::HEAD) {
        let mut response = refusal(StatusCode::METHOD_NOT_ALLOWED, "The monitor is read-only.\n");
        response.headers_mut().insert(header::ALLOW, header::HeaderValue::from_static("GET, HEAD"));
        return response;
    }
    let (path, query) = (request.uri().path(), request.uri().query().unwrap_or(""));
    let name = if path == "/" { "index.html" } else { path.trim_start_matches('/') };
    if let Some((_, content)) = FILES.iter().find(|(known, _)| *known == name) {
        let media_type = match name.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            _ => "text/javascript; charset=utf-8",
        };
        return response(StatusCode::OK, media_type, Bytes::from_static(content));
    }
    match site.answer(path, query, text_of(header::ACCEPT)) {
        Some(Answer { media_type, body }) => response(StatusCode::OK, media_type, body.into()),
        None => refusal(StatusCode::NOT_FOUND, "There is no such page.\n"),
    }
}

fn response(status: StatusCode, media_type: &'static str, body: Bytes) -> Response<Full<Bytes>> {
    let mut response = Response::new(Full::new(body));
    *response.status_mut() = status;
    for (name, value) in [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, header::HeaderValue::from_static(value));
    }
    response
}
