//! "Did you mean" for a misspelt word.

/// Longer words are not compared, which bounds the work.
const LONGEST: usize = 64;

/// The candidate that `word` most likely is a slip for.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > LONGEST {
        return None;
    }
    let allowed = word.len().max(3) / 3;
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= allowed)
        .map(|candidate| (distance(word.as_bytes(), candidate.as_bytes()), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < word.len())
        .min()
        .map(|(_, candidate)| candidate)
}

/// The end of an error: a suggestion if there is one, else `otherwise`.
pub fn hint<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
    otherwise: &str,
) -> String {
    match closest(word, candidates) {
        Some(candidate) => format!("did you mean `{candidate}`?"),
        None => otherwise.to_owned(),
    }
}

/// Edit distance, with a swap of neighbours counted as one edit.
fn distance(a: &[u8], b: &[u8]) -> usize {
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
