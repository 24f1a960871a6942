//! What a type's spelling suggests. An alias can mislead it, so a wrong answer here must cost no
//! more than a compile error, a warning, or an order between two nodes.

use syn::{GenericArgument, Type};

use crate::syntax::{generic_arguments, last_name};

const PRIMITIVES: &str =
    "bool char f32 f64 i8 i16 i32 i64 i128 isize str u8 u16 u32 u64 u128 usize";

/// The type without the brackets around it.
fn bare(ty: &Type) -> &Type {
    match ty {
        Type::Group(inner) => bare(&inner.elem),
        Type::Paren(inner) => bare(&inner.elem),
        _ => ty,
    }
}

/// Whether `ty` is a path that ends in one of the space-separated `names`.
pub fn is_named(ty: &Type, names: &str) -> bool {
    let Type::Path(ty) = bare(ty) else {
        return false;
    };
    let last = last_name(&ty.path);
    names.split(' ').any(|name| name == last)
}

/// Whether it may be an `Option` or a `Result`.
pub fn may_be_enum(ty: &Type) -> bool {
    matches!(bare(ty), Type::Path(_) | Type::Macro(_)) && !is_named(ty, PRIMITIVES)
}

/// Whether it is made of numbers, `bool`s and text alone.
pub fn is_plain_data(ty: &Type) -> bool {
    match bare(ty) {
        Type::Array(array) => is_plain_data(&array.elem),
        Type::Slice(slice) => is_plain_data(&slice.elem),
        Type::Tuple(tuple) => tuple.elems.iter().all(is_plain_data),
        _ => is_named(ty, PRIMITIVES),
    }
}

/// Whether it is `&mut T`.
pub fn is_unique(ty: &Type) -> bool {
    matches!(bare(ty), Type::Reference(reference) if reference.mutability.is_some())
}

/// Whether a type holds a `&mut` that can be reborrowed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum HoldsUnique {
    No,
    /// The type is a path, which may be an alias of anything.
    Maybe,
    /// The type spells out a `&mut`, or takes a lifetime.
    Likely,
}

pub fn holds_unique(ty: &Type) -> HoldsUnique {
    match bare(ty) {
        _ if is_unique(ty) => HoldsUnique::Likely,
        Type::Array(array) => holds_unique(&array.elem),
        Type::Tuple(tuple) => {
            let all = tuple.elems.iter().map(holds_unique);
            all.fold(HoldsUnique::No, Ord::max)
        }
        Type::Path(path) if !is_named(ty, PRIMITIVES) => {
            let all = generic_arguments(&path.path).map(|argument| match argument {
                GenericArgument::Lifetime(_) => HoldsUnique::Likely,
                GenericArgument::Type(ty) => holds_unique(ty),
                _ => HoldsUnique::No,
            });
            all.fold(HoldsUnique::Maybe, Ord::max)
        }
        Type::Macro(_) => HoldsUnique::Maybe,
        _ => HoldsUnique::No,
    }
}
