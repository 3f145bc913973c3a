//! The names that ROS 2 gives its types and topics in DDS.

use crate::error::{Error, Result};
use crate::types::model::is_identifier;

/// `rt/arm/state` for `/arm/state` or `arm/state`.
pub fn topic_name(name: &str) -> Result<String> {
    let path = name.strip_prefix('/').unwrap_or(name);
    path.split('/').all(is_identifier).then(|| format!("rt/{path}")).ok_or_else(|| {
        Error::InvalidArgument(format!("{name:?} is no full name of a ROS 2 topic; use letters, digits and underscores between single slashes, and no digit first"))
    })
}

/// `std_msgs::msg::dds_::String_` for `std_msgs::msg::String`.
pub fn type_name(scoped: &str) -> String {
    match scoped.rsplit_once("::") {
        Some((scope, _)) if scope.ends_with("::dds_") => scoped.into(),
        Some((scope, name)) => format!("{scope}::dds_::{name}_"),
        None => format!("dds_::{scoped}_"),
    }
}

/// The reverse of [`type_name`].
pub fn name_in_idl(type_name: &str) -> Option<String> {
    let (scope, name) = type_name.strip_suffix('_')?.rsplit_once("dds_::")?;
    Some(format!("{scope}{name}"))
}
