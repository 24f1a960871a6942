//! What a piece of text may name and do, so that the plain rendering always compiles.

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Type {
    Word,
    Pair,
    Point,
    /// `T`, which some graphs take as a parameter.
    Item,
    Slice,
    Ports,
    Text,
    Stack,
    Bool,
    Option,
    Result,
    Unit,
}

impl Type {
    pub const ALL: [Self; 12] = {
        use Type::*;
        [
            Word, Pair, Point, Item, Slice, Ports, Text, Stack, Bool, Option, Result, Unit,
        ]
    };

    /// The type that a hole names.
    pub fn named(name: &str) -> Self {
        let is_named = |ty: &Self| format!("{ty:?}").eq_ignore_ascii_case(name);
        Self::ALL.into_iter().find(is_named).expect(name)
    }

    pub fn spellings(self) -> &'static [&'static str] {
        match self {
            Self::Word => &["u32", "Word"],
            Self::Pair => &["[u32; 2]", "Pair"],
            Self::Point => &["Point"],
            Self::Item => &["T"],
            Self::Slice => &["[u32; ‹n›«2»]"],
            Self::Ports => &["‹{ x: u32, y: u32 }›«Point»"],
            Self::Text => &["String"],
            Self::Stack => &["Vec<u32>"],
            Self::Bool => &["bool"],
            Self::Option => &["Option<u32>", "Maybe"],
            Self::Result => &["Result<u32, Fault>", "Checked"],
            Self::Unit => &["()"],
        }
    }

    /// What to write after a place of this type, to get one of type `part`.
    pub fn paths_to(self, part: Self) -> &'static [&'static str] {
        match (self, part) {
            (Self::Pair | Self::Slice, Self::Word) => &["[0]", "[1]"],
            (Self::Point | Self::Ports, Self::Word) => &[".x", ".y"],
            (Self::Pair, Self::Slice) => &[""],
            _ if self == part => &[""],
            _ => &[],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    /// It is borrowed mutably.
    None,
    Read,
    Write,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// An input or a node.
    Value,
    /// What a pattern binds for a body.
    Binding,
    State,
    Out,
    Local,
    /// A local that is a reference, and whether it borrows `out`.
    Alias(bool),
}

#[derive(Clone)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    pub access: Access,
    pub origin: Origin,
}

impl Variable {
    pub fn new(name: &str, ty: Type, access: Access, origin: Origin) -> Self {
        Self {
            name: name.to_owned(),
            ty,
            access,
            origin,
        }
    }

    pub fn is_in_out(&self) -> bool {
        matches!(self.origin, Origin::Out | Origin::Alias(true))
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self.origin, Origin::Value | Origin::Binding)
    }
}

/// What a node's text gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    Value(Type),
    /// The last value of a buffer of this type.
    Last(Type),
    /// The same, after `return`.
    Returned(Type),
}

/// Which `return`s and `?`s may stand here.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exits {
    /// In a closure.
    None,
    /// In a condition.
    Failures,
    All,
}

/// What a `break` with no label would leave.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Loop {
    None,
    Rust,
    Node,
}

#[derive(Clone)]
pub struct Scope {
    pub variables: Vec<Variable>,
    /// How many more rules may nest.
    pub depth: usize,
    /// That of the whole node.
    pub goal: Goal,
    pub is_filter: bool,
    pub exits: Exits,
    pub innermost: Loop,
}

impl Scope {
    /// The indices of the variables that nothing shadows.
    pub fn visible(&self) -> impl Iterator<Item = usize> {
        let all = &self.variables;
        (0..all.len()).filter(|&i| all[i + 1..].iter().all(|later| later.name != all[i].name))
    }

    pub fn hides_out(&self) -> bool {
        let hides = |it: &Variable| it.name == "out" && it.origin != Origin::Out;
        self.variables.iter().any(hides)
    }

    pub fn restrict(&mut self, access: Access, chosen: impl Fn(&Variable) -> bool) {
        for variable in self.variables.iter_mut().filter(|it| chosen(it)) {
            variable.access = variable.access.min(access);
        }
    }

    /// The scope of a condition or of an inner node, which see no `out`.
    pub fn outside(&self) -> Self {
        let mut scope = self.clone();
        scope.restrict(Access::None, |it| it.origin == Origin::Out);
        scope.innermost = Loop::None;
        scope
    }
}
