//! Stands in for the files that other vendors' compilers find in their own installations.

/// The names under which programs include the standard's own types.
const DDS_FILES: [&str; 6] = [
    "dds_dcps.idl",
    "dds_builtinTopics.idl",
    "dds_dcps_builtintopics.idl",
    "dds/DdsDcps.idl",
    "dds/DdsDcpsCore.idl",
    "dds/DdsDcpsInfrastructure.idl",
];

/// TAO has a file `tao/XSeq.pidl` for each `CORBA::XSeq`.
const CORBA_SEQUENCES: [(&str, &str); 17] = [
    ("Boolean", "boolean"),
    ("Char", "char"),
    ("WChar", "wchar"),
    ("Octet", "octet"),
    ("Int8", "int8"),
    ("UInt8", "uint8"),
    ("Short", "short"),
    ("UShort", "unsigned short"),
    ("Long", "long"),
    ("ULong", "unsigned long"),
    ("LongLong", "long long"),
    ("ULongLong", "unsigned long long"),
    ("Float", "float"),
    ("Double", "double"),
    ("LongDouble", "long double"),
    ("String", "string"),
    ("WString", "wstring"),
];

/// A name to read it once by, and its text.
pub fn find(name: &str) -> Option<(String, String)> {
    if DDS_FILES.contains(&name) {
        return Some(("<dds_dcps.idl>".into(), include_str!("dds_dcps.idl").into()));
    }
    let sequences = CORBA_SEQUENCES.iter().filter(|(stem, _)| {
        matches!(name, "orb.idl" | "tao/orb.idl") || name == format!("tao/{stem}Seq.pidl")
    });
    let typedefs: String = sequences
        .map(|(stem, element)| format!("typedef sequence<{element}> {stem}Seq;\n"))
        .collect();
    (!typedefs.is_empty())
        .then(|| (format!("<{name}>"), format!("module CORBA {{\n{typedefs}}};\n")))
}
