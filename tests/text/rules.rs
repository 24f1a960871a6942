//! The grammar. Each `$hole` is filled from left to right, by `holes.rs`.
//!
//! Text is common to all renderings, but for `‹graphs only›`, `«plain Rust only»` and
//! `⟦async graphs only⟧`. The names that it calls are in `prelude.rs`.

use crate::scope::Type;

pub type Rules = &'static [&'static str];

/// Every rule, of which some stand in several lists.
pub fn all() -> impl Iterator<Item = &'static str> {
    let typed = Type::ALL.into_iter();
    let typed = typed.flat_map(|ty| [simple(ty), writing(ty), inferred(ty)]);
    let lists = typed.chain([COMPOUND, STATEMENTS, EXITS, BRANCHES, LOOPS]);
    lists.flatten().copied()
}

/// The expressions of a type that are no block, branch or loop. The first names nothing.
pub fn simple(ty: Type) -> Rules {
    match ty {
        Type::Word => &[
            "$digit",
            "$read_word",
            "$read_word",
            "$word + $word",
            "$word * 3 ^ $word",
            "N as u32 + $word",
            "mix($word, $word)",
            "⟦slow_⟧pass($awaits $word)⟦.await⟧",
            "$read_word.min($word)",
            "$read_word.peek()",
            "$read_word.wrapping_mul($same)",
            "$word.rotate_left(1)",
            "$pair[1]",
            "$point.y",
            "$read_item.get()",
            "$item.get()",
            "$read_text.len() as u32",
            "$read_stack.len() as u32",
            "$write_stack.pop().unwrap_or($word)",
            "sum(&$read_slice)",
            "$read_slice.iter().fold(1, |so_far, $new| $closure $alias_word mix(so_far, $word))",
            "$option.unwrap_or($word)",
            "$option.map_or($word, |$new| $closure $let_word $word)",
            "$result.unwrap_or($word)",
            "$tries $result?",
            "$tries_option «or_end!(»$option«)»‹?›",
            "(|| { $closure if $bool { return $word; } $word })()",
            "(|| { $closure Some($option? + $word) })().unwrap_or(4)",
            "(move |other: u32| other + $fixed_word)($word)",
            "trace.guard($digit).pass($word)",
            "dbg!($macro $word)",
            "twice!($macro $word)",
            "twice! { $macro $word }",
            "digest(format!(\"{$captured:?} {}\", $macro $word))",
            "digest(format!(\"{$new}\", $it = $macro $word))",
            "pick!($shallow $bool => $word, else $word)",
            "$may_refuse pick!($macro $bool => $word, else $word)",
        ],
        Type::Pair => &[
            "[$digit; 2]",
            "$read_pair",
            "[$word, $word]",
            "[$read_word.max(2), $word]",
            "$read_pair.map(|$new| $closure $let_word $word)",
            "$read_pair.map(|other| other + $same[0])",
            "swapped(&$read_pair)",
            "same!($macro $pair)",
        ],
        Type::Point => &[
            "Point::of($digit)",
            "$read_point",
            "Point { x: $word, y: $word }",
            "Point { x: $word, ..$point }",
            "$read_point.flipped()",
            "Point::of($read_point.x.min($same.y))",
        ],
        Type::Item => &[
            "T::of($digit)",
            "$read_item",
            "T::of($word)",
            "$read_item.doubled()",
        ],
        Type::Slice => &[
            "[$digit; 2]",
            "$fixed_slice",
            "vec![$macro $word, $word]",
            "swapped(&$read_slice)",
            "$read_slice.iter().map(|$new| $closure $alias_word $word).collect::<Vec<_>>()",
        ],
        Type::Text => &[
            "String::new()",
            "$word.to_string()",
            "format!(\"{$captured:?}\")",
        ],
        Type::Bool => &[
            "$digit > 3",
            "$word % 2 == 0",
            "$read_word % 3 == 1",
            "$word < $word",
            "$bool && $bool",
            "$option.is_some()",
            "matches!($macro $option, Some($new) if $let_word $shallow $bool)",
        ],
        Type::Option => &[
            "None::<u32>",
            "$read_option",
            "Some($word)",
            "$word.checked_sub($word)",
            "$write_stack.pop()",
            "$result.ok()",
        ],
        Type::Result => &[
            "checked($digit)",
            "$read_result",
            "checked($word)",
            "Checked::Ok($word)",
            "$option.ok_or(Fault($digit))",
        ],
        Type::Unit => &[
            "()",
            "$set_word = $word",
            "$set_word += $word",
            "$set_word ^= $word",
            "$set_pair = $pair",
            "$set_point = $point",
            "$set_item = $item",
            "($set_word, _) = ($word, $word)",
            "$write_word.add($word)",
            "$write_word.add($same + 1)",
            "$write_pair.reverse()",
            "$write_slice.fill($word)",
            "$write_slice.iter_mut().for_each(|$new| { $closure $unique_word $unit })",
            "$write_stack.push($word)",
            "std::mem::swap(&mut $write_word, &mut $write_word)",
            "trace.note($word)",
            "increase!($set_word, $macro $word)",
            "$reborrows if let Some(held) = slot { *held += 1 }",
            "$reborrows rotate(device.buffer)",
            "if $bool { $unit }",
            "for $new in 0..2_u32 { $loop $let_word $statement $unit }",
            "for $new in $write_slice.iter_mut() { $loop $unique_word $statement $unit }",
            "for _ in 0..2 { $loop if $bool { $exit; } $unit }",
        ],
        Type::Ports | Type::Stack => &[],
    }
}

/// Calls that write the first place that they name, and give a value too.
pub fn writing(ty: Type) -> Rules {
    match ty {
        Type::Word => &[
            "$write_word.bump()",
            "Counter::bump(&mut $write_word)",
            "std::mem::replace(&mut $write_word, $word)",
            "$tries $write_word.try_bump()?",
            "$tries Counter::try_bump(&mut $write_word)?",
        ],
        Type::Pair => &["std::mem::replace(&mut $write_pair, $pair)"],
        Type::Point => &["$write_point.step()"],
        Type::Item => &["$write_item.step()", "T::step(&mut $write_item)"],
        _ => &[],
    }
}

/// Values that take their type from the node's.
pub fn inferred(ty: Type) -> Rules {
    match ty {
        Type::Word => &["7", "$read_slice.iter().sum()", "($word as u8).into()"],
        Type::Pair => &["[1, 2]", "std::array::from_fn(|_| $closure $word)"],
        Type::Point | Type::Item => &["Default::default()"],
        Type::Option => &["None"],
        Type::Result => &["Ok($word)", "Err(Fault($word))"],
        _ => &[],
    }
}

/// Expressions of any type, which is that of each `$tail`.
pub const COMPOUND: Rules = &[
    "{ $statement $tail }",
    "{ $statement $statement $tail }",
    "{ if $bool { $exit; } $tail }",
    "{ let $new = $word; $let_word $tail }",
    "{ let mut $new: Word = $word; $mut_word $statement $tail }",
    "{ let mut $new = $pair; $mut_pair $statement $tail }",
    "{ let Point { x, .. } = $point; $named_x $let_word $tail }",
    "{ let x = $word; $named_x $let_word trace.note(Point { x, y: 0 }); $tail }",
    "{ let Some($new) = $option else { $exit }; $let_word $tail }",
    "{ let $new = &$read_word; $alias_word $tail }",
    "{ let $new = &mut $write_word; $unique_word $tail }",
    "{ let $new = &mut $write_pair; $unique_pair $tail }",
    "{ let ref mut $new = $write_point; $unique_point $tail }",
    "{ let later; later = &mut $write_word; $named_later $unique_word $tail }",
    "{ borrow!(lent, $write_word); $named_lent $unique_word $tail }",
    "{ let mut add = |step| { $write_word += step }; add($word); $tail }",
    "{ let _flush = Flush(&mut $write_word); $tail }",
    "{ let _guard = trace.guard($digit); $tail }",
    "if $bool { $tail } else { $tail }",
    "if $bool { $tail } else if $bool { $tail } else { $tail }",
    "if let Some($new) = $option { $let_word $tail } else { $unbind $tail }",
    "if let Some($new) = $option && $let_word $bool { $tail } else { $unbind $tail }",
    "if let Some($new) = $write_slice.first_mut() { $unique_word $tail } else { $unbind $tail }",
    "match $word % 3 { 0 => $tail, 1 => $tail, _ => $tail }",
    "match $option { Some($new) if $let_word $guard => $tail, $unbind _ => $tail }",
    "match $result { Ok(mut $new) => $mut_word $tail, $unbind Err(_) => $exit }",
    "$label: { if $bool { break $label $tail; } $tail }",
    "$label: loop { for _ in 0..2 { if $bool { break $label $tail; } } break { $tail }; }",
    "loop { $no_loop $statement if $bool { break { $tail }; } break { $tail }; }",
    "loop { $no_loop break_if!($hidden_break); break { $tail }; }",
    "$label: { break_if!($label, $hidden_break); $tail }",
    "loop { $no_loop break_if!($hidden_break); $exit; }",
];

pub const STATEMENTS: Rules = &["$unit;", "$unit;", "if $bool { $exit; }", "let _ = $word;"];

/// `done` is `Ok` if the graph has an error type.
pub const EXITS: Rules = &[
    "$returns return «done(»$value«)»",
    "$returns return «done(»$value«)»",
    "$returns $fails return Ok($value)",
    "$returns $gives_unit return «done(())»",
    "$fails return Err(Fault($word))",
    "$fails bail!($macro $word)",
    "$gives_result $may_refuse return «done(»Err(Fault($word))«)»",
    "$gives_result $returns $may_warn «return done(Err(Fault(»‹bail!(›$macro $word«)))»‹)›",
    "$returns $hides_return «return done(»‹give!(›$macro $value)",
    "$breaks break",
    "$breaks continue",
    "$breaks $hides_break skip!()",
];

/// A node's right side, whose bodies may hold nodes. The plain braces drop temporaries, as the
/// manual says that a condition does.
pub const BRANCHES: Rules = &[
    "if $test_bool { $body } else { $body }",
    "if $test_bool { $body } else if $test_bool { $body } else { $body }",
    "match «{»$test_word«}» % 3 { 0 => { $body } 1 if $test_guard => { $body } _ => { $body } }",
    "if let Some($new) = $fixed_option { $bound_word $body } else { $unbind $body }",
    "if let Some($new) = $fixed_option && $bound_word $test_bool { $body } else { $unbind $body }",
    "match $fixed_pair { [$new, 1 | 2] if $bound_word $test_guard => { $body } $unbind _ => { $body } }",
    "match $fixed_option { None => { $body } Some(mut $new) => { $may_refuse $changed_word $body } }",
    "$may_refuse if let Ok($new) = «{»$test_result«}» { $bound_word $body } else { $unbind $body }",
];

/// What follows `while`.
pub const LOOPS: Rules = &[
    "$test_bool { $body }",
    "$test_bool { $tail }",
    "let Some($new) = $test_option { $let_word $tail }",
    "let Some(mut $new) = $write_stack.pop() { $mut_word $tail }",
    "let Some(_guard) = trace.guard_if($test_bool) { trace.note(0); $tail }",
    "let Some(_) = trace.guard($digit).pass($test_option) { trace.note(0); $tail }",
    "let Some($new) = $fixed_option { $bound_word $body }",
    "let $new @ 1.. = $fixed_word { $bound_word $body }",
];
