//! Expands the grammar's rules.

use fastrand::Rng;

use crate::holes::Frame;
use crate::rules::{self, Rules};
use crate::scope::{Goal, Origin, Scope, Type};

/// What the manual says of a program.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug, Default)]
pub enum Promise {
    #[default]
    Clean,
    MayWarn,
    MayRefuse,
}

/// What the text so far has done. A rule that fails leaves it as it was.
#[derive(Clone, Default)]
pub struct Tally {
    pub rules: Vec<&'static str>,
    pub promise: Promise,
    /// How often the current node has named `out`.
    pub outs: usize,
    /// How often it has written or formatted `out`.
    pub lent_outs: usize,
    pub reborrows: usize,
    pub names: usize,
}

pub struct Writer {
    pub rng: Rng,
    pub is_fallible: bool,
    pub has_dim: bool,
    /// A node that has a weaker promise is written again.
    pub weakest: Promise,
    pub tally: Tally,
}

/// A rule's text, and the origin of the first place that it writes.
type Expansion = (String, Option<Origin>);

impl Writer {
    pub fn one_in(&mut self, n: usize) -> bool {
        self.rng.usize(..n) == 0
    }

    pub fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.rng.usize(..all.len())]
    }

    pub fn weaken(&mut self, promise: Promise) {
        self.tally.promise = self.tally.promise.max(promise);
    }

    /// Expands one of the `rules`, if a few tries find one that fits here.
    pub fn any(&mut self, rules: Rules, scope: &Scope, goal: Goal) -> Option<Expansion> {
        let tries = if rules.is_empty() { 0 } else { 12 };
        (0..tries).find_map(|_| {
            let rule = self.pick(rules);
            self.expand(rule, scope, goal)
        })
    }

    pub fn expand(&mut self, rule: &'static str, scope: &Scope, goal: Goal) -> Option<Expansion> {
        let before = self.tally.clone();
        self.tally.rules.push(rule);
        let mut frame = Frame::new(scope, goal);
        let mut pieces = rule.split('$');
        let mut text = pieces.next()?.to_owned();
        for piece in pieces {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_lowercase() || c == '_');
            let filled = self.hole(&piece[..piece.len() - rest.len()], &mut frame);
            let Some(filled) = filled.filter(|_| self.tally.promise <= self.weakest) else {
                self.tally = before;
                return None;
            };
            text += &filled;
            text += if filled.is_empty() {
                rest.trim_start()
            } else {
                rest
            };
        }
        // The first has no type to infer, and in a macro's arguments the second reads as a log's key.
        let is_self_assignment = text.split_once(" = ").is_some_and(|(to, from)| to == from);
        // The plain rendering would drop the scrutinee's temporaries before the arms' own.
        let is_reordered = rule.starts_with("match «{»") && text.matches("trace.guard").count() > 1;
        if text.contains("later = &mut (*later)") || is_self_assignment || is_reordered {
            self.tally = before;
            return None;
        }
        // Any of our macros could hide a `return`.
        let macros = [
            "twice!",
            "pick!",
            "same!",
            "increase!",
            "borrow!",
            "break_if!",
            "skip!",
        ];
        let is_ambiguous = self.is_fallible && scope.goal == Goal::Value(Type::Result);
        if is_ambiguous && macros.iter().any(|name| rule.contains(name)) {
            self.weaken(Promise::MayWarn);
        }
        // The macro that breaks with a value may also write `out`.
        if rule.contains("$hidden_break") && text.contains("out") && !matches!(goal, Goal::Value(_))
        {
            self.weaken(Promise::MayWarn);
        }
        Some((text, frame.written))
    }

    /// An expression that may stand as a block's last.
    pub fn tail(&mut self, scope: &Scope, goal: Goal) -> String {
        let odds = match goal {
            Goal::Value(_) => 5,
            _ => 2,
        };
        let is_compound = scope.depth > 0 && self.one_in(odds);
        let compound = is_compound.then(|| self.any(rules::COMPOUND, scope, goal));
        match (compound.flatten(), goal) {
            (Some((text, _)), _) => text,
            (None, Goal::Value(ty)) => {
                let writes = scope.depth > 0 && self.one_in(8);
                let call = writes.then(|| self.any(rules::writing(ty), scope, goal));
                call.flatten()
                    .map_or_else(|| self.simple(scope, ty), |(text, _)| text)
            }
            (None, Goal::Last(ty) | Goal::Returned(ty)) => self.end(scope, ty, goal),
        }
    }

    /// An expression that may stand beside any operator.
    pub fn operand(&mut self, scope: &Scope, ty: Type) -> String {
        let text = self.tail(scope, Goal::Value(ty));
        let mut depth = 0;
        let is_loose = text.chars().any(|c| {
            depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            depth == 0 && c == ' '
        });
        match is_loose && ty != Type::Unit {
            true => format!("({text})"),
            false => text,
        }
    }

    pub fn simple(&mut self, scope: &Scope, ty: Type) -> String {
        let all = rules::simple(ty);
        let goal = Goal::Value(ty);
        let fitting = match (scope.depth, ty) {
            (0, Type::Word) => &all[..3],
            (0, Type::Unit) => &all[1..4],
            (0, Type::Bool) => &all[2..3],
            (0, Type::Text) => &all[..1],
            (0, _) => &all[..2],
            _ => all,
        };
        let expansion = self.any(fitting, scope, goal);
        let fallback = || all[0].replace("$digit", "1_u32");
        expansion.map_or_else(fallback, |(text, _)| text)
    }

    /// A value of the node's own type, which may be inferred.
    pub fn value(&mut self, scope: &Scope, ty: Type) -> String {
        let is_inferred = self.one_in(if ty == Type::Result { 2 } else { 8 });
        let inferred = is_inferred.then(|| self.any(rules::inferred(ty), scope, Goal::Value(ty)));
        inferred
            .flatten()
            .map_or_else(|| self.simple(scope, ty), |(text, _)| text)
    }

    /// One end of a buffer node. This is the manual's table of last values.
    fn end(&mut self, scope: &Scope, ty: Type, goal: Goal) -> String {
        let before = self.tally.clone();
        let is_last = goal == Goal::Last(ty);
        let text = match self.rng.usize(..40) {
            _ if ty == Type::Ports => return self.simple(scope, Type::Unit),
            0..14 => return self.simple(scope, Type::Unit),
            14 => {
                self.weaken(Promise::MayRefuse);
                let other = self.simple(scope, Type::Word);
                return stored(&format!("«Other::convert(»u64::from({other})«)»"), ty);
            }
            15..22 => match self.any(rules::writing(ty), scope, goal) {
                Some((call, Some(origin @ (Origin::Out | Origin::Alias(true))))) if is_last => {
                    if origin != Origin::Out || before.outs > 0 {
                        self.weaken(Promise::MayWarn);
                    }
                    return format!("«drop(»{call}«)»");
                }
                Some((call, _)) => call,
                None => self.value(scope, ty),
            },
            _ => self.value(scope, ty),
        };
        // Only a call can leave a doubt whether it has filled `out`.
        let is_call = text.ends_with([')', ']', '}', '›', '⟧', '?']) && !text.starts_with('[');
        let outs = text.matches("out").count() + usize::from(ty == Type::Slice);
        let is_lent = self.tally.lent_outs > before.lent_outs;
        if is_last && is_call && (before.outs > 0 || outs > 1 || is_lent) {
            self.weaken(Promise::MayWarn);
        }
        // A slice's value cannot be kept until the locals have gone.
        if ty == Type::Slice && (before.outs > 0 || scope.hides_out()) {
            self.weaken(Promise::MayWarn);
        }
        stored(&text, ty)
    }
}

/// The plain rendering keeps the value, and assigns it to `out` once the text has ended.
pub fn stored(value: &str, ty: Type) -> String {
    match ty {
        Type::Slice => format!("«last = Some(fit(&»{value}«))»"),
        _ => format!("«last = Some(»{value}«)»"),
    }
}
