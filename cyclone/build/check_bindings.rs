//! Restates the bindings as assertions in C, which the target's compiler then checks against
//! Cyclone's headers. Each Rust type `T` becomes the C type `rust_T`.

use anyhow::{Context, Result, bail};
use syn::parse::ParseStream;
use syn::{Expr, ForeignItemFn, GenericArgument, Item, ItemConst, ItemStruct, Lit, PathArguments};
use syn::{FnArg, ReturnType, Type, UnOp};

const PRELUDE: &str = r#"
#include <stddef.h>
#include "dds/dds.h"
#include "dds/ddsc/dds_internal_api.h"
#include "dds/ddsi/ddsi_radmin.h"
#include "dds/ddsi/ddsi_serdata.h"
#include "dds/ddsi/ddsi_sertype.h"
#include "dds/ddsi/ddsi_typelib.h"
#include "dds/ddsi/ddsi_xqos.h"

#define CHECK(name, ...) _Static_assert(__VA_ARGS__, "cyclone/src/bindings.rs is wrong about " #name)
#define SAME_TYPE(value, ...) __builtin_types_compatible_p(__typeof__(value), __VA_ARGS__)

typedef void rust_c_void;
typedef char rust_c_char;
typedef bool rust_bool;
typedef size_t rust_usize;
"#;

pub fn in_c(bindings: &str) -> Result<String> {
    let items = syn::parse_file(bindings)?.items;
    let mut lines = vec![PRELUDE.to_owned()];
    for bits in [8, 16, 32, 64] {
        lines.push(format!("typedef int{bits}_t rust_i{bits}; typedef uint{bits}_t rust_u{bits};"));
    }
    for item in &items {
        if let Item::Struct(ItemStruct { ident, .. }) = item {
            let keyword = if ident.to_string().ends_with("_t") { "" } else { "struct" };
            lines.push(format!("typedef {keyword} {ident} rust_{ident};"));
        }
    }
    for item in &items {
        if let Item::Type(alias) = item {
            lines.push(format!("typedef {} rust_{};", c_type(&alias.ty)?, alias.ident));
        }
    }
    for item in &items {
        match item {
            Item::Struct(it) => lines.extend(check_struct(it).context(it.ident.to_string())?),
            Item::Const(it) => lines.push(check_constant(it).context(it.ident.to_string())?),
            Item::Macro(it) => {
                for function in it.mac.parse_body_with(functions)? {
                    lines.push(check_function(&function).context(function.sig.ident.to_string())?);
                }
            }
            Item::Type(_) | Item::Use(_) => {}
            _ => bail!("it may hold only structs, aliases, constants and `functions!`"),
        }
    }
    Ok(lines.join("\n") + "\n")
}

fn functions(input: ParseStream) -> syn::Result<Vec<ForeignItemFn>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
}

fn check_struct(item: &ItemStruct) -> Result<Vec<String>> {
    let name = &item.ident;
    let (real, mirror) = (format!("rust_{name}"), format!("struct mirror_{name}"));
    let (mut members, mut checks, mut is_whole) = (String::new(), Vec::new(), true);
    for field in &item.fields {
        let member = field.ident.as_ref().context("its fields need names")?.to_string();
        if member == "_rest" {
            is_whole = false;
            break;
        }
        // A trailing underscore escapes a keyword of Rust's.
        let (member, type_) = (member.trim_end_matches('_'), c_type(&field.ty)?);
        members += &format!("{type_} {member}; ");
        if !member.starts_with('_') {
            checks.push(format!(
                "CHECK({name}.{member}, SAME_TYPE((({real}*)0)->{member}, {type_}) && \
                 offsetof({real}, {member}) == offsetof({mirror}, {member}));"
            ));
        }
    }
    if is_whole {
        checks.push(format!(
            "CHECK({name}, sizeof({real}) == sizeof({mirror}) && \
             __alignof__({real}) == __alignof__({mirror}));"
        ));
    }
    checks.insert(0, format!("{mirror} {{ {members}}};"));
    Ok(checks)
}

fn check_constant(item: &ItemConst) -> Result<String> {
    let name = item.ident.to_string();
    // An enumerator has the name of its type in front.
    let in_c = name.trim_start_matches(|letter: char| !letter.is_ascii_uppercase());
    Ok(format!("CHECK({name}, {in_c} == {});", integer(&item.expr)?))
}

fn check_function(function: &ForeignItemFn) -> Result<String> {
    let name = &function.sig.ident;
    let parameters = function.sig.inputs.iter().filter_map(|input| match input {
        FnArg::Typed(parameter) => Some(&*parameter.ty),
        FnArg::Receiver(_) => None,
    });
    let type_ = function_pointer(parameters, &function.sig.output)?;
    Ok(format!("CHECK({name}, SAME_TYPE(&{name}, {type_}));"))
}

fn integer(value: &Expr) -> Result<String> {
    match value {
        Expr::Lit(syn::ExprLit { lit: Lit::Int(digits), .. }) => Ok(digits.base10_digits().into()),
        Expr::Unary(it) if matches!(it.op, UnOp::Neg(_)) => Ok(format!("-{}", integer(&it.expr)?)),
        _ => bail!("a number must be a literal"),
    }
}

/// `__typeof__` lets each result stand before a name, or inside another type.
fn c_type(type_: &Type) -> Result<String> {
    Ok(match type_ {
        Type::Ptr(it) => {
            let is_const = matches!(it.mutability, syn::PointerMutability::Const(_));
            format!("__typeof__({} {}*)", c_type(&it.elem)?, if is_const { "const" } else { "" })
        }
        Type::Array(it) => format!("__typeof__({}[{}])", c_type(&it.elem)?, integer(&it.len)?),
        Type::FnPtr(it) => function_pointer(it.inputs.iter().map(|it| &it.ty), &it.output)?,
        Type::Path(it) => {
            let last = it.path.segments.last().context("a type has no name")?;
            match &last.arguments {
                PathArguments::AngleBracketed(generic) => match generic.args.first() {
                    Some(GenericArgument::Type(inner @ Type::FnPtr(_)))
                        if last.ident == "Option" =>
                    {
                        c_type(inner)?
                    }
                    _ => bail!("the only generic type allowed is an `Option` of a function"),
                },
                _ => format!("rust_{}", last.ident),
            }
        }
        _ => bail!("a type has no counterpart in C"),
    })
}

fn function_pointer<'a>(
    parameters: impl Iterator<Item = &'a Type>,
    result: &ReturnType,
) -> Result<String> {
    let parameters = parameters.map(c_type).collect::<Result<Vec<_>>>()?;
    let parameters = if parameters.is_empty() { "void".into() } else { parameters.join(", ") };
    let result = match result {
        ReturnType::Default => "void".into(),
        ReturnType::Type(_, type_) => c_type(type_)?,
    };
    Ok(format!("__typeof__({result} (*)({parameters}))"))
}
