//! Authenticates the process at the other end of a private channel, with TLS 1.3.
//!
//! Inside TLS each side sends an [`Introduction`], and nothing more: the channel itself is private.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;

use openssl::error::ErrorStack;
use openssl::ssl::{
    ErrorCode, Ssl, SslContext, SslMethod, SslMode, SslStream, SslVerifyMode, SslVersion,
};

use super::{AccessControl, Credentials, Denial, Rights};
use crate::format::shm::Introduction;

const MOST_BYTES: usize = 2 << 20;

pub struct Handshake {
    access: Arc<AccessControl>,
    tls: SslStream<Buffers>,
    /// Until it is sent.
    own_place: Option<String>,
    expected_place: String,
    received: Vec<u8>,
    room: usize,
}

#[derive(Default)]
struct Buffers {
    incoming: VecDeque<u8>,
    outgoing: Vec<u8>,
}

impl Read for Buffers {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        if self.incoming.is_empty() {
            Err(ErrorKind::WouldBlock.into())
        } else {
            self.incoming.read(room)
        }
    }
}

impl Write for Buffers {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.outgoing.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn context(credentials: &Credentials) -> Result<SslContext, ErrorStack> {
    let mut builder = SslContext::builder(SslMethod::tls())?;
    builder.set_min_proto_version(Some(SslVersion::TLS1_3))?;
    builder.set_num_tickets(0)?;
    builder.set_mode(SslMode::NO_AUTO_CHAIN);
    builder.set_certificate(&credentials.certificate)?;
    builder.set_private_key(&credentials.key)?;
    // TLS proves that the peer has its certificate's key. `judge` then checks the certificate, by the
    // same rule as over UDP.
    builder
        .set_verify_callback(SslVerifyMode::PEER | SslVerifyMode::FAIL_IF_NO_PEER_CERT, |_, _| {
            true
        });
    Ok(builder.build())
}

fn failed(cause: impl ToString) -> Denial {
    Denial::Invalid(cause.to_string())
}

impl Handshake {
    /// The places are this process's and the one at the channel's other end, as the kernel knows them.
    /// A process that passes on another's handshake is not in the place that this names.
    pub fn new(
        access: &Arc<AccessControl>,
        is_server: bool,
        [own_place, expected_place]: [String; 2],
    ) -> Result<Self, Denial> {
        let shared = access.credentials.tls.get_or_init(|| context(&access.credentials).ok());
        let mut session =
            Ssl::new(shared.as_ref().ok_or_else(|| failed("TLS cannot use this identity"))?)
                .map_err(failed)?;
        if is_server {
            session.set_accept_state();
        } else {
            session.set_connect_state();
        }
        Ok(Self {
            access: access.clone(),
            tls: SslStream::new(session, Buffers::default()).map_err(failed)?,
            own_place: Some(own_place),
            expected_place,
            received: Vec::new(),
            room: MOST_BYTES,
        })
    }

    /// Takes what the peer sent. Yields what to send, and at the end the peer's rights.
    pub fn advance(&mut self, bytes: &[u8]) -> Result<(Vec<u8>, Option<Arc<Rights>>), Denial> {
        self.room = self.room.checked_sub(bytes.len()).ok_or_else(|| failed("it sent too much"))?;
        self.tls.get_mut().incoming.extend(bytes);
        let rights = match self.tls.do_handshake() {
            Ok(()) => self.introduce()?,
            Err(cause) if cause.code() == ErrorCode::WANT_READ => None,
            Err(cause) => return Err(failed(cause)),
        };
        Ok((std::mem::take(&mut self.tls.get_mut().outgoing), rights))
    }

    fn introduce(&mut self) -> Result<Option<Arc<Rights>>, Denial> {
        if let Some(place) = self.own_place.take() {
            let own =
                Introduction { place: &place, permissions: &self.access.credentials.permissions };
            self.tls.write_all(&own.encode()).map_err(failed)?;
        }
        match self.tls.read_to_end(&mut self.received) {
            Err(cause) if cause.kind() == ErrorKind::WouldBlock => {}
            _ => return Err(failed("it ended the handshake")),
        }
        let Some(Introduction { place, permissions }) = Introduction::decode(&self.received) else {
            return Ok(None);
        };
        if place != self.expected_place {
            return Err(failed("it is not the process at the other end of the socket"));
        }
        let certificate = self.tls.ssl().peer_certificate().and_then(|it| it.to_pem().ok());
        self.access.judge(&certificate.unwrap_or_default(), permissions).map(Some)
    }
}
