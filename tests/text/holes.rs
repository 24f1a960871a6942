//! What each `$hole` of a rule stands for. One that gives `None` rules the rule out.

use crate::rules::{EXITS, STATEMENTS};
use crate::scope::{Access, Exits, Goal, Loop, Origin, Scope, Type, Variable};
use crate::text::{Promise, Writer, stored};

/// Most of these hide a name of the graph.
const NAMES: [&str; 8] = ["v", "w", "x", "k", "total", "maybe", "out", "n1"];

/// One rule, as far as it has been expanded.
pub struct Frame {
    scope: Scope,
    goal: Goal,
    /// The name that is about to be bound.
    name: String,
    /// The last place that was named, and whether that is in `out`.
    place: (String, bool),
    pub written: Option<Origin>,
}

impl Frame {
    pub fn new(scope: &Scope, goal: Goal) -> Self {
        let mut scope = scope.clone();
        scope.depth = scope.depth.saturating_sub(1);
        Self {
            scope,
            goal,
            name: String::new(),
            place: (String::new(), false),
            written: None,
        }
    }
}

impl Writer {
    pub fn hole(&mut self, hole: &str, frame: &mut Frame) -> Option<String> {
        if let Some(is_allowed) = self.marker(hole, &mut frame.scope) {
            return is_allowed.then(String::new);
        }
        let scope = &mut frame.scope;
        let goal = frame.goal;
        Some(match hole {
            "digit" => format!("{}_u32", self.rng.u32(..10)),
            "new" => {
                frame.name = self.pick(&NAMES).to_owned();
                frame.name.clone()
            }
            "it" => frame.name.clone(),
            "same" => {
                self.tally.outs += usize::from(frame.place.1);
                frame.place.0.clone()
            }
            "label" => {
                scope.innermost = Loop::None;
                if frame.name.is_empty() {
                    self.tally.names += 1;
                    frame.name = format!("'l{}", self.tally.names);
                }
                frame.name.clone()
            }
            "captured" => {
                let is_whole = |it: &Variable| it.access > Access::None && it.ty != Type::Ports;
                let index = self.variable(scope, is_whole)?;
                self.tally.lent_outs += usize::from(scope.variables[index].is_in_out());
                scope.variables[index].access = Access::Read;
                scope.variables[index].name.clone()
            }
            "tail" => self.tail(scope, goal),
            "body" => self.body(scope),
            "statement" => self.any(STATEMENTS, scope, goal)?.0,
            "exit" => self.any(EXITS, scope, goal)?.0,
            "value" => match scope.goal {
                Goal::Last(ty) => self.tail(scope, Goal::Returned(ty)),
                Goal::Value(ty) if self.one_in(2) => self.value(scope, ty),
                goal => self.tail(scope, goal),
            },
            // A guard may not change what is matched.
            "guard" => {
                let mut scope = scope.clone();
                scope.restrict(Access::Read, |it| it.origin != Origin::State);
                self.operand(&scope, Type::Bool)
            }
            // What a macro takes has one type, so it cannot be any kind of end.
            "hidden_break" => {
                let test = self.operand(scope, Type::Bool);
                let value = match goal {
                    Goal::Value(ty) => self.operand(scope, ty),
                    Goal::Last(Type::Ports | Type::Slice) => return None,
                    Goal::Returned(Type::Ports | Type::Slice) => return None,
                    Goal::Last(ty) | Goal::Returned(ty) => stored(&self.simple(scope, ty), ty),
                };
                format!("{test}, {value}")
            }
            _ => match hole.split_once('_') {
                None => self.operand(scope, Type::named(hole)),
                Some(("named", name)) => {
                    frame.name = name.to_owned();
                    String::new()
                }
                Some(("test", hole)) => {
                    let mut scope = scope.outside();
                    scope.exits = Exits::Failures;
                    scope.depth = 3;
                    self.hole(hole, &mut Frame::new(&scope, goal))?
                }
                Some((how @ ("read" | "fixed" | "set" | "write"), ty)) => {
                    self.place(how, Type::named(ty), frame)?
                }
                Some((how, ty)) => {
                    let (access, origin) = match how {
                        "let" => (Access::Read, Origin::Local),
                        "mut" => (Access::Write, Origin::Local),
                        "alias" => (Access::Read, Origin::Alias(frame.place.1)),
                        "unique" => (Access::Write, Origin::Alias(frame.place.1)),
                        "bound" => (Access::Read, Origin::Binding),
                        "changed" => (Access::Write, Origin::Binding),
                        _ => panic!("no hole is named `{hole}`"),
                    };
                    let variable = Variable::new(&frame.name, Type::named(ty), access, origin);
                    scope.variables.push(variable);
                    String::new()
                }
            },
        })
    }

    /// A hole with no text, which sets a condition on its rule or changes the rest of it.
    fn marker(&mut self, hole: &str, scope: &mut Scope) -> Option<bool> {
        let returns = scope.exits == Exits::All;
        let may_fail = scope.exits != Exits::None;
        let gives = |ty| scope.goal == Goal::Value(ty);
        match hole {
            "returns" => return Some(returns),
            "awaits" => return Some(may_fail),
            "fails" => return Some(may_fail && self.is_fallible && !gives(Type::Result)),
            "tries" => return Some(may_fail && self.is_fallible || returns && gives(Type::Result)),
            "tries_option" => return Some(returns && (scope.is_filter || gives(Type::Option))),
            "gives_result" => return Some(may_fail && gives(Type::Result)),
            "gives_unit" => return Some(gives(Type::Unit) || matches!(scope.goal, Goal::Last(_))),
            "breaks" => return Some(scope.innermost != Loop::None),
            "hides_break" if scope.innermost == Loop::Rust => {}
            "hides_return" if !self.is_fallible && matches!(scope.goal, Goal::Value(_)) => {}
            "may_refuse" | "hides_break" | "hides_return" => {
                self.weaken(Promise::MayRefuse);
            }
            "may_warn" => self.weaken(Promise::MayWarn),
            "reborrows" => {
                // Nodes that await are not put in order for it.
                self.tally.reborrows += 1;
                return Some(self.tally.reborrows == 1);
            }
            "closure" => (scope.exits, scope.innermost) = (Exits::None, Loop::None),
            "loop" => scope.innermost = Loop::Rust,
            "no_loop" => scope.innermost = Loop::None,
            "macro" if scope.innermost == Loop::Node => scope.innermost = Loop::None,
            "macro" => {}
            "shallow" => scope.depth = 0,
            "unbind" => drop(scope.variables.pop()),
            _ => return None,
        }
        Some(true)
    }

    /// The index of a visible variable that `fits`, most often `out` or a late one.
    pub fn variable(&mut self, scope: &Scope, fits: impl Fn(&Variable) -> bool) -> Option<usize> {
        let all = Vec::from_iter(scope.visible().filter(|&i| fits(&scope.variables[i])));
        let out = all.iter().rfind(|&&i| scope.variables[i].is_in_out());
        let index = match self.rng.usize(..4) {
            0 | 1 if out.is_some() => *out?,
            2 => *all.last()?,
            _ => self.rng.choice(all)?,
        };
        self.tally.outs += usize::from(scope.variables[index].origin == Origin::Out);
        Some(index)
    }

    /// A place to `read` or `write`, which stays borrowed for the rest of the rule; one to `set`,
    /// which does not; or a `fixed` one, which no node can change.
    fn place(&mut self, how: &str, ty: Type, frame: &mut Frame) -> Option<String> {
        let (needed, left) = match how {
            "set" => (Access::Write, Access::Write),
            "write" => (Access::Write, Access::None),
            _ => (Access::Read, Access::Read),
        };
        let index = self.variable(&frame.scope, |it| {
            let is_fixed = it.is_fixed() && it.access == Access::Read;
            it.access >= needed && !it.ty.paths_to(ty).is_empty() && (how != "fixed" || is_fixed)
        })?;
        let variable = &mut frame.scope.variables[index];
        variable.access = left;
        let path = self.pick(variable.ty.paths_to(ty));
        // A body with nodes cannot match an element again.
        if how == "fixed" && path.starts_with('[') {
            return None;
        }
        let text = match variable.origin {
            Origin::Alias(_) => format!("(*{}){path}", variable.name),
            _ => format!("{}{path}", variable.name),
        };
        if needed == Access::Write {
            self.tally.lent_outs += usize::from(variable.is_in_out());
            frame.written.get_or_insert(variable.origin);
        }
        frame.place = (text.clone(), variable.is_in_out());
        Some(text)
    }
}
