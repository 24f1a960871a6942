//! The macro as an ordinary library, and the property that the tests and the fuzzer check.

#[path = "../../../dag-macros/src/broken.rs"]
mod broken;
#[path = "../../../dag-macros/src/check.rs"]
mod check;
#[path = "../../../dag-macros/src/compile.rs"]
mod compile;
#[path = "../../../dag-macros/src/editor/mod.rs"]
mod editor;
#[path = "../../../dag-macros/src/errors.rs"]
mod errors;
#[path = "../../../dag-macros/src/expand/mod.rs"]
mod expand;
#[path = "../../../dag-macros/src/generics.rs"]
mod generics;
#[path = "../../../dag-macros/src/groups/mod.rs"]
mod groups;
#[path = "../../../dag-macros/src/limits/mod.rs"]
mod limits;
#[path = "../../../dag-macros/src/lineage.rs"]
mod lineage;
#[path = "../../../dag-macros/src/lower/mod.rs"]
mod lower;
#[path = "../../../dag-macros/src/model/mod.rs"]
mod model;
#[path = "../../../dag-macros/src/op/mod.rs"]
mod op;
#[path = "../../../dag-macros/src/overlap.rs"]
mod overlap;
#[path = "../../../dag-macros/src/parse/mod.rs"]
mod parse;
#[path = "../../../dag-macros/src/planning.rs"]
mod planning;
#[path = "../../../dag-macros/src/size/mod.rs"]
mod size;
#[path = "../../../dag-macros/src/suggest.rs"]
mod suggest;
#[path = "../../../dag-macros/src/syntax.rs"]
mod syntax;

mod choices;
mod generate;
pub mod input;
mod mutate;
pub mod property;
pub mod seeds;
