//! The instructions that the lanes of a warp carry out together.

use super::code::{Formula, Op, Register, SINK, ballot, lanes};
use super::instruction::OPERANDS;
use super::lower::Lowering;
use super::registers::Registers;
use super::syntax::Operand;
use super::types::{Modifiers, Type};
use super::{Result, integer};

/// What a shuffle reads from a lane that takes no part.
const UNDEFINED: u64 = 0xbad0_bad0;

pub struct Collective {
    pub kind: Kind,
    /// The lanes that must all arrive.
    pub members: Register,
    /// The value, then the optional predicate.
    results: [Register; 2],
    sources: [Register; 3],
}

pub enum Kind {
    Sync,
    /// From a lane, the operand and the segment mask, to the source lane. The flag is for `.up`,
    /// whose bound is a lower one.
    Shuffle(fn(i32, i32, i32) -> i32, bool),
    /// Takes the mask of lanes whose predicate is true, and the member mask.
    Vote(fn(u32, u32) -> u32),
    MatchAny(Type),
    MatchAll(Type),
    Reduce(Formula),
}

impl Lowering<'_> {
    pub fn collective(
        &mut self,
        name: &str,
        modifiers: &mut Modifiers,
        operands: &[Operand],
    ) -> Result<()> {
        modifiers.one_of(&["sync"])?;
        let ty = if name == "bar" {
            Type::U32
        } else {
            modifiers.ty()?
        };
        let kind = match (name, operands.len()) {
            ("bar", 1) => Kind::Sync,
            ("shfl", 5) => match modifiers.one_of(&["up", "down", "bfly", "idx"])? {
                "up" => Kind::Shuffle(|lane, by, _| lane - by, true),
                "down" => Kind::Shuffle(|lane, by, _| lane + by, false),
                "bfly" => Kind::Shuffle(|lane, by, _| lane ^ by, false),
                _ => Kind::Shuffle(
                    |lane, index, segment| lane & segment | index & !segment,
                    false,
                ),
            },
            ("vote", 3) => {
                Kind::Vote(match modifiers.one_of(&["all", "any", "uni", "ballot"])? {
                    "all" => |yes, members| (yes == members).into(),
                    "any" => |yes, _| (yes != 0).into(),
                    "uni" => |yes, members| (yes == 0 || yes == members).into(),
                    _ => |yes, _| yes,
                })
            }
            ("match", 3) if modifiers.take("any") => Kind::MatchAny(ty),
            ("match", 3) if modifiers.take("all") => Kind::MatchAll(ty),
            ("redux", 3) => Kind::Reduce(integer::combine(ty, modifiers)?),
            _ => return Err(OPERANDS.into()),
        };
        let members = self.read(&operands[operands.len() - 1], Type::U32)?;
        let mut results = [SINK; 2];
        let mut sources = [SINK; 3];
        if let [written, read @ .., _] = operands {
            for (result, operand) in results.iter_mut().zip(written.items()) {
                *result = self.written(operand)?;
            }
            for (source, operand) in sources.iter_mut().zip(read) {
                *source = self.read(operand, ty)?;
            }
        }
        self.emit(Op::Collective(Collective {
            kind,
            members,
            results,
            sources,
        }));
        Ok(())
    }
}

impl Collective {
    /// Runs for the `present` lanes, among which is every member that has not exited.
    pub fn run(&self, registers: &mut Registers, present: u32) {
        let [a, b, c] = self.sources.map(|source| &registers[source]);
        let yes = ballot(a);
        let mut outcomes = [(0, false); 32];
        for lane in lanes(present) {
            let members = registers[self.members][lane] as u32 & present;
            let alike = |ty: Type| {
                lanes(members)
                    .filter(|&other| ty.rank(a[other]) == ty.rank(a[lane]))
                    .fold(0, |mask, other| mask | 1u32 << other)
            };
            outcomes[lane] = match &self.kind {
                Kind::Sync => return,
                Kind::Shuffle(pick, upwards) => {
                    let segment = (c[lane] >> 8) as i32 & 31;
                    let bound = lane as i32 & segment | c[lane] as i32 & 31 & !segment;
                    let source = pick(lane as i32, b[lane] as i32 & 31, segment);
                    let in_range = if *upwards {
                        source >= bound
                    } else {
                        source <= bound
                    };
                    let source = if in_range { source as usize } else { lane };
                    (
                        if members >> source & 1 == 1 {
                            a[source]
                        } else {
                            UNDEFINED
                        },
                        in_range,
                    )
                }
                Kind::Vote(outcome) => (outcome(yes & members, members).into(), false),
                Kind::MatchAny(ty) => (alike(*ty).into(), false),
                Kind::MatchAll(ty) if alike(*ty) == members => (members.into(), true),
                Kind::MatchAll(_) => (0, false),
                Kind::Reduce(formula) => {
                    let values = lanes(members).map(|other| a[other]);
                    (
                        values
                            .reduce(|x, y| formula.function.lane([x, y, 0, 0]))
                            .unwrap_or(0),
                        false,
                    )
                }
            };
        }
        for lane in lanes(present) {
            registers[self.results[0]][lane] = outcomes[lane].0;
            registers[self.results[1]][lane] = outcomes[lane].1.into();
        }
    }
}
