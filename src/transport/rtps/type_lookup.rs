//! Fetches the types that other vendors' endpoints announce only by a hash.

use std::sync::{Arc, OnceLock};

use super::cyclone::Entity;
use crate::handle::Guid;
use crate::info::AnnouncedType;
use crate::time::{Duration, Instant};
use crate::transport::participant_of;
use crate::types::DataType;
use crate::types::xtypes::{Hash, Incomplete};

const FIRST_PAUSE: Duration = Duration::from_millis(1);
const LONGEST_PAUSE: Duration = Duration::from_millis(250);
const PATIENCE: Duration = Duration::from_millis(5000);

#[derive(Default)]
pub struct TypeLookup {
    pub domain: OnceLock<Entity>,
}

/// The search for one endpoint's type.
#[derive(Clone, Copy)]
pub struct Request {
    pub endpoint: Guid,
    pub hash: Hash,
    pub began: Instant,
    pub due: Instant,
}

impl TypeLookup {
    /// What is known by now. It sends nothing, and may be called under Cyclone's locks.
    pub fn peek(&self, name: &str, hash: &Hash) -> AnnouncedType {
        let object_of = |hash: &Hash| self.domain.get()?.type_object(hash);
        match DataType::of_objects(name, hash, &object_of) {
            Ok(data_type) => AnnouncedType::LookedUp(data_type),
            Err(Incomplete::Missing) => AnnouncedType::Pending,
            Err(Incomplete::Unusable(cause)) => AnnouncedType::or_nothing(name, Err(cause)),
        }
    }

    /// Asks again, since an answer may be lost or may name further types, or gives up.
    pub fn pursue(&self, name: &str, request: &mut Request, now: Instant) -> AnnouncedType {
        let (found, waited) = (self.peek(name, &request.hash), now - request.began);
        let Some(domain) = self.domain.get().filter(|_| found == AnnouncedType::Pending) else {
            return found;
        };
        if waited >= PATIENCE {
            domain.do_without_type(request.endpoint);
            let silence =
                Err::<Arc<_>, _>("its process did not send a valid definition within 5 s");
            return AnnouncedType::or_nothing(name, silence);
        }
        domain.request_type(&request.hash, participant_of(request.endpoint));
        request.due = now + waited.clamp(FIRST_PAUSE, LONGEST_PAUSE);
        found
    }
}
