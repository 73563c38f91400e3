//! A read-only HTTP server, with limits on its clients' number, time and size.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::net::POLL_INTERVAL;

const MAX_CLIENTS: usize = 32;
const MAX_REQUEST: usize = 16 << 10;

/// How long a client has to make its request, and then to take the answer.
const TO_ASK: Duration = Duration::from_secs(5);
const TO_READ: Duration = Duration::from_secs(30);

pub(super) struct Content {
    pub(super) kind: &'static str,
    pub(super) body: String,
}

/// Answers each request with what `site` has at its path, until the process ends.
pub(super) fn serve(
    listener: TcpListener,
    site: impl Fn(&str) -> Option<Content> + Send + Sync + 'static,
) -> io::Result<()> {
    let site = Arc::new(site);
    let accept = move || {
        for client in listener.incoming() {
            // Each client's thread holds the site.
            match client {
                Ok(client) if Arc::strong_count(&site) <= MAX_CLIENTS => {
                    let site = Arc::clone(&site);
                    // A client that cannot be served, or that goes away, is none of the pass's concern.
                    let _ = thread::Builder::new().spawn(move || answer(client, &*site));
                }
                Ok(_) => {}
                Err(_) => thread::sleep(POLL_INTERVAL),
            }
        }
    };
    thread::Builder::new().name("status".into()).spawn(accept).map(drop)
}

fn answer(mut client: TcpStream, site: &impl Fn(&str) -> Option<Content>) -> io::Result<()> {
    let request = read_request(&mut client)?;
    let response = respond(&String::from_utf8_lossy(&request), site);
    let (mut rest, deadline) = (response.as_bytes(), Instant::now() + TO_READ);
    while !rest.is_empty() {
        client.set_write_timeout(Some(until(deadline)?))?;
        rest = &rest[client.write(rest)?..];
    }
    // Closing with a request's body unread would reset the connection, and lose the answer.
    client.shutdown(Shutdown::Write)?;
    read_request(&mut client).map(drop)
}

fn until(deadline: Instant) -> io::Result<Duration> {
    deadline.checked_duration_since(Instant::now()).ok_or(ErrorKind::TimedOut.into())
}

/// Reads up to an empty line, the end, or the limit.
fn read_request(client: &mut TcpStream) -> io::Result<Vec<u8>> {
    let (mut request, mut piece) = (Vec::new(), [0; 2048]);
    let deadline = Instant::now() + TO_ASK;
    while request.len() < MAX_REQUEST && !request.windows(2).any(|pair| pair == b"\n\n") {
        client.set_read_timeout(Some(until(deadline)?))?;
        match client.read(&mut piece)? {
            0 => break,
            count => request.extend(piece[..count].iter().filter(|&&byte| byte != b'\r')),
        }
    }
    Ok(request)
}

fn respond(request: &str, site: &impl Fn(&str) -> Option<Content>) -> String {
    let words: Vec<_> = request.lines().next().unwrap_or_default().split(' ').collect();
    let found = match words[..] {
        _ if !request.contains("\n\n") => Err("400 Bad Request"),
        ["GET" | "HEAD", target, _] => {
            site(target.split('?').next().unwrap_or_default()).ok_or("404 Not Found")
        }
        [_, _, _] => Err("405 Method Not Allowed"),
        _ => Err("400 Bad Request"),
    };
    let (status, Content { kind, body }) = match found {
        Ok(content) => ("200 OK", content),
        Err(status) => (status, Content { kind: "text/plain", body: format!("{status}\n") }),
    };
    format!(
        "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\nContent-Length: {}\r\n\
         Allow: GET, HEAD\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n\
         Connection: close\r\n\r\n{}",
        body.len(),
        if words[0] == "HEAD" { "" } else { &body }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_get_or_head_of_a_known_path_succeeds() {
        let site = |path: &str| (path == "/").then(|| Content { kind: "a/b", body: "page".into() });
        let pieces = ["GET ", "HEAD ", "PUT ", "/", "?", " HTTP/1.1", "\n\n", "\n", "é", " "];
        let (mut rng, mut served) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..200_000 {
            let request: String = (0..rng.usize(..7)).filter_map(|_| rng.choice(pieces)).collect();
            let response = respond(&request, &site);
            if response.starts_with("HTTP/1.1 200") {
                assert!(request.starts_with("GET /") || request.starts_with("HEAD /"));
                assert_eq!(response.ends_with("page"), request.starts_with("GET"));
                served += 1;
            }
        }
        assert!(served > 0);
    }
}
