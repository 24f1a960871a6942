//! "Did you mean" for a misspelt word.

use std::cell::Cell;

/// Longer words are not compared, which bounds the work.
const LONGEST: usize = 64;

/// Caps the number of suggestions, as each one scans every name in the graph.
#[derive(Default)]
pub struct SuggestionBudget(Cell<usize>);

impl SuggestionBudget {
    const MOST: usize = 64;

    /// Runs `find`, unless the budget is used up.
    pub fn spend<T>(&self, find: impl FnOnce() -> T) -> Option<T> {
        (self.0.replace(self.0.get() + 1) < Self::MOST).then(find)
    }
}

/// The candidate that `word` is most likely a typo of.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |word: &str| word.to_lowercase().chars().collect::<Vec<_>>();
    let word = Some(letters(word)).filter(|word| word.len() <= LONGEST)?;
    let allowed = word.len().max(3) / 3;
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(word.len()) <= allowed)
        .map(|candidate| (distance(&word, &letters(candidate)), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < word.len())
        .min()
        .map(|(_, candidate)| candidate)
}

/// Like [`closest`], for keywords. `word` may also be a substring of a keyword, or the first of a
/// pair of `synonyms`.
pub fn keyword(
    word: &str,
    keywords: &[&'static str],
    synonyms: &[(&str, &'static str)],
) -> Option<&'static str> {
    if let Some(exact) = keywords.iter().find(|keyword| **keyword == word) {
        return Some(exact);
    }
    let synonym = synonyms.iter().find(|(other, _)| *other == word);
    let mut wholes = keywords.iter().filter(|whole| whole.contains(word));
    let whole = wholes.next().filter(|_| word.len() > 2).copied();
    (synonym.map(|&(_, meant)| meant))
        .or_else(|| closest(word, keywords.iter().copied()))
        .or(whole)
}

/// The end of an error: a suggestion if there is one, else `otherwise`.
pub fn hint<'a>(word: &str, known: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    offer(closest(word, known), otherwise)
}

/// Like [`hint`], for a suggestion that has already been looked up.
pub fn offer(meant: Option<&str>, otherwise: &str) -> String {
    meant.map_or(otherwise.into(), |meant| format!("did you mean `{meant}`?"))
}

/// Edit distance, with a swap of neighbours counted as one edit.
fn distance(a: &[char], b: &[char]) -> usize {
    let mut rows = [vec![], (0..=b.len()).collect::<Vec<_>>()];
    for i in 0..a.len() {
        let [older, old] = rows;
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let replace = old[j] + usize::from(a[i] != b[j]);
            let mut best = replace.min(old[j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(older[j - 1] + 1);
            }
            row.push(best);
        }
        rows = [old, row];
    }
    rows[1][b.len()]
}
