//! Cuts text into the words that are indexed and searched for. A change here changes the format.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// A longer word becomes a run of pieces, so that no word is too long for the index.
const PIECE_CHARS: usize = 64;
/// Ends a piece that goes on and starts the next, so that no piece passes for a whole word.
pub(crate) const CONTINUATION: char = '+';

/// A table has no branches to mispredict in a mix of letters and digits.
const IS_ALPHANUMERIC: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0_u8);
    while byte < 128 {
        table[byte as usize] = byte.is_ascii_alphanumeric();
        byte += 1;
    }
    table
};

/// Removes differences of letter case and of Unicode spelling.
#[inline]
pub fn fold(text: &str) -> Cow<'_, str> {
    if text.is_ascii() {
        if text
            .bytes()
            .fold(false, |any, byte| any | byte.is_ascii_uppercase())
        {
            return text.to_ascii_lowercase().into();
        }
        return text.into();
    }
    fold_unicode(text).into()
}

fn fold_unicode(text: &str) -> String {
    // The detour through upper case makes ß equal ss, and ς equal σ.
    let folded = text.nfkc().flat_map(char::to_lowercase);
    let folded = folded.flat_map(char::to_uppercase);
    let folded: String = folded.flat_map(char::to_lowercase).nfc().collect();
    // Turkish İ leaves its dot behind.
    folded.replace("i\u{307}", "i")
}

/// Calls `emit` with each word of `text`, folded, in order.
pub fn for_each_word(text: &str, emit: impl FnMut(&str)) {
    for_each_folded_word(&fold(text), emit);
}

pub(crate) fn for_each_folded_word(text: &str, mut emit: impl FnMut(&str)) {
    if text.is_ascii() {
        let (bytes, mut start) = (text.as_bytes(), 0);
        while start < bytes.len() {
            let length = bytes[start..]
                .iter()
                .take_while(|byte| IS_ALPHANUMERIC[usize::from(**byte)])
                .count();
            if length > 0 {
                emit_pieces(&text[start..start + length], &mut emit);
            }
            start += length + 1;
        }
        return;
    }
    let mut word_start = None;
    for (index, character) in text.char_indices() {
        let alone = stands_alone(character);
        let joins = character.is_alphanumeric()
            || (word_start.is_some() && !character.is_ascii() && is_combining_mark(character));
        if joins && !alone {
            word_start.get_or_insert(index);
            continue;
        }
        if let Some(start) = word_start.take() {
            emit_pieces(&text[start..index], &mut emit);
        }
        if alone {
            emit(&text[index..index + character.len_utf8()]);
        }
    }
    if let Some(start) = word_start {
        emit_pieces(&text[start..], &mut emit);
    }
}

pub fn words(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    for_each_word(text, |word| words.push(word.to_owned()));
    words
}

#[inline]
fn emit_pieces(word: &str, emit: &mut impl FnMut(&str)) {
    if word.len() <= PIECE_CHARS {
        return emit(word);
    }
    let mut piece = String::new();
    for (index, character) in word.chars().enumerate() {
        if index > 0 && index % PIECE_CHARS == 0 {
            piece.push(CONTINUATION);
            emit(&piece);
            piece = CONTINUATION.to_string();
        }
        piece.push(character);
    }
    emit(&piece);
}

/// Where spaces do not mark words, each character is one, and a search for several is a phrase.
pub(crate) fn stands_alone(character: char) -> bool {
    match u32::from(character) {
        0..0x0E00 => false,
        0x0E00..=0x109F // Thai, Lao, Tibetan, Myanmar
        | 0x1780..=0x17FF // Khmer
        | 0x3005..=0x3007 // ideographic marks
        | 0x3040..=0x9FFF // kana, Bopomofo, Han
        | 0xAC00..=0xD7AF // Hangul
        | 0xF900..=0xFAFF
        | 0x20000..=0x3FFFF => character.is_alphanumeric() || is_combining_mark(character),
        0x2600..=0x27BF | 0x1F000..=0x1FAFF => true, // emoji
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::words;

    #[test]
    fn names_come_apart_at_punctuation() {
        assert_eq!(words("HR.Public.base_pay"), ["hr", "public", "base", "pay"]);
        assert_eq!(words("<Ada@example.com>"), ["ada", "example", "com"]);
        assert!(words(" \t*=\0").is_empty());
    }

    #[test]
    fn case_and_spelling_do_not_matter_in_any_script() {
        for (one, other) in [
            ("STRASSE", "Straße"),
            ("STRAẞE", "strasse"),
            ("ΟΔΟΣ", "οδος"),
            ("ЗАРПЛАТА", "зарплата"),
            ("İSTANBUL", "istanbul"),
            ("cafe\u{301}", "CAFÉ"),
            ("ＡＢＣ１", "abc1"),
            ("ｶﾞｽ", "ガス"),
        ] {
            assert_eq!(words(one), words(other));
        }
    }

    #[test]
    fn scripts_without_spaces_give_a_word_a_character() {
        assert_eq!(words("給与v2・表"), ["給", "与", "v2", "表"]);
        assert_eq!(words("급여를"), ["급", "여", "를"]);
        assert_eq!(words("हिन्दी भाषा"), ["हिन्दी", "भाषा"]);
    }

    #[test]
    fn a_long_word_becomes_marked_pieces() {
        let piece = "é".repeat(64);
        assert_eq!(words(&piece), [piece.as_str()]);
        let expected = [format!("{piece}+"), format!("+{piece}+"), "+z".to_owned()];
        assert_eq!(words(&format!("{piece}{piece}z")), expected);
    }
}
