//! Finds e-mail and IP addresses in folded text, and gives each one key, whatever its spelling.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::ops::Range;

use memchr::{memchr_iter, memchr2, memchr3};

use crate::words::stands_alone;

const EMAIL: u8 = b'e';
const IP: u8 = b'i';
const MAX_EMAIL_BYTES: usize = 254;

pub(crate) fn for_each_address(text: &str, mut emit: impl FnMut(&[u8])) {
    if memchr3(b'@', b'.', b':', text.as_bytes()).is_none() {
        return;
    }
    for at in memchr_iter(b'@', text.as_bytes()) {
        if let Some(address) = email_around(text, at) {
            emit(&email_key(address));
        }
    }
    let (bytes, mut at) = (text.as_bytes(), 0);
    while let Some(found) = memchr2(b'.', b':', &bytes[at..]) {
        let is_part = |byte: &&u8| byte.is_ascii_hexdigit() || matches!(byte, b'.' | b':');
        let start = at + found - bytes[..at + found].iter().rev().take_while(is_part).count();
        at += found + bytes[at + found..].iter().take_while(is_part).count();
        if at - start >= "::1".len() {
            ips_in(text, start..at, |address| emit(&ip_key(address.to_bits())));
        }
    }
}

/// The keys that `text` stands for, if it is one whole address or network.
pub(crate) fn keys(text: &str) -> Option<Range<Vec<u8>>> {
    let email = text.find('@').and_then(|at| email_around(text, at));
    let (first, mut last) = if email == Some(text) {
        (email_key(text), email_key(text))
    } else {
        let (first, last) = network(text)?;
        (ip_key(first).to_vec(), ip_key(last).to_vec())
    };
    last.push(0);
    Some(first..last)
}

/// Whether `text` is an address with a length that no network has.
pub(crate) fn is_false_network(text: &str) -> bool {
    let Some((address, length)) = text.split_once('/') else {
        return false;
    };
    let is_number = !length.is_empty() && length.bytes().all(|byte| byte.is_ascii_digit());
    is_number && network(address).is_some() && network(text).is_none()
}

fn network(text: &str) -> Option<(u128, u128)> {
    let (address, length) = text
        .split_once('/')
        .map_or((text, None), |(a, b)| (a, Some(b)));
    let (address, bits) = match ipv4(address) {
        Some(address) => (address, 32_u32),
        None if address == "::" && length.is_some() => (Ipv6Addr::UNSPECIFIED, 128),
        None => (
            ipv6(address.trim_start_matches('[').trim_end_matches(']'))?,
            128,
        ),
    };
    let length = length.map_or(Some(bits), |length| length.parse().ok())?;
    let hosts = u128::MAX.unbounded_shr(128 - bits.checked_sub(length)?);
    Some((address.to_bits() & !hosts, address.to_bits() | hosts))
}

fn joins(character: char) -> bool {
    character.is_alphanumeric() && !stands_alone(character)
}

fn email_around(text: &str, at: usize) -> Option<&str> {
    let before = text[..at].trim_end_matches(|each| joins(each) || "._+-'#".contains(each));
    let after = text[at + 1..].trim_start_matches(|each| joins(each) || ".-".contains(each));
    let mut local = &text[before.len()..at];
    // A string in SQL, such as N'ann@example.com'.
    if after.starts_with('\'') {
        local = local.split_once('\'').map_or(local, |(_, quoted)| quoted);
    }
    let local = local.trim_start_matches(['.', '+', '-', '\'', '#']);
    let domain = &text[at + 1..text.len() - after.len()];
    let domain = domain.split("..").next()?.trim_end_matches(['.', '-']);
    let address = &text[at - local.len()..at + 1 + domain.len()];
    let is_whole = !local.is_empty() && domain.starts_with(joins) && domain.contains('.');
    (is_whole && address.len() <= MAX_EMAIL_BYTES).then_some(address)
}

fn email_key(address: &str) -> Vec<u8> {
    [&[EMAIL], address.replace("''", "'").as_bytes()].concat()
}

/// `run` is all hexadecimal digits, dots and colons.
fn ips_in(text: &str, run: Range<usize>, mut emit: impl FnMut(Ipv6Addr)) {
    let mut candidate = &text[run.clone()];
    // The ends of a word beside it, as in `src:10.0.0.1`, are no part of the address.
    if text[..run.start].ends_with(joins) {
        candidate = candidate.trim_start_matches(|each: char| each.is_ascii_hexdigit());
    }
    if text[run.end..].starts_with(joins) {
        candidate = candidate.trim_end_matches(|each: char| each.is_ascii_hexdigit());
    }
    let candidate = candidate.trim_matches('.');
    let lone_start = candidate
        .strip_prefix(':')
        .filter(|rest| !rest.starts_with(':'));
    let candidate = lone_start.unwrap_or(candidate);
    let lone_end = candidate
        .strip_suffix(':')
        .filter(|rest| !rest.ends_with(':'));
    match ipv6(lone_end.unwrap_or(candidate)) {
        Some(address) => emit(address),
        None => candidate.split(':').filter_map(ipv4).for_each(emit),
    }
}

/// As IPv6 spells it. Zeros in front are padding, not octal.
fn ipv4(text: &str) -> Option<Ipv6Addr> {
    let (mut parts, mut octets) = (text.split('.'), [0; 4]);
    for octet in &mut octets {
        let is_plain = |part: &&str| part.len() <= 3 && !part.starts_with('+');
        *octet = parts.next().filter(is_plain)?.parse().ok()?;
    }
    let address = Ipv4Addr::from(octets).to_ipv6_mapped();
    parts.next().is_none().then_some(address)
}

/// Without a digit, as in `a::b`, it is more likely code.
fn ipv6(text: &str) -> Option<Ipv6Addr> {
    let has_digit = text.bytes().any(|byte| byte.is_ascii_digit());
    (has_digit && text.contains(':')).then(|| text.parse().ok())?
}

fn ip_key(address: u128) -> [u8; 17] {
    let mut key = [IP; 17];
    key[1..].copy_from_slice(&address.to_be_bytes());
    key
}

#[cfg(test)]
mod tests {
    use super::*;

    fn finds(query: &str, text: &str) -> bool {
        let (wanted, mut found) = (keys(query).unwrap(), false);
        for_each_address(text, |key| found |= wanted.contains(&key.to_vec()));
        found
    }

    #[test]
    fn an_address_is_found_in_any_spelling_and_setting() {
        for (query, text) in [
            (
                "ann@example.com",
                "to <ann@example.com>, or bob@example.com.",
            ),
            (
                "bob@example.com",
                "to <ann@example.com>, or bob@example.com.",
            ),
            ("ann@example.com", "where mail in ('x',n'ann@example.com')"),
            (
                "ann@example.com",
                "like '%ann@example.com%' 連絡ann@example.comまで",
            ),
            ("o'neil@example.com", "= 'o''neil@example.com'"),
            ("o'neil@example.com", "/users/o'neil@example.com/a"),
            ("2001:db8::7", "[2001:0db8:0:0:0:0:0:0007]:443"),
            ("2001:db8::7", "src:2001:db8::7: refused"),
            ("::1", "from ::1."),
            ("192.0.2.10", "from 192.000.002.010:5432."),
            ("192.0.2.10", "::ffff:192.0.2.10"),
            ("192.0.2.10", "source:192.0.2.10"),
            ("192.0.2.77/24", "192.0.2.255"),
            ("0.0.0.0/0", "10.1.2.3"),
            ("2001:db8::/32", "2001:db8:ffff::1"),
        ] {
            assert!(finds(query, text), "{query} in {text}");
        }
    }

    #[test]
    fn a_similar_address_is_another() {
        for (query, text) in [
            (
                "ann@example.com",
                "jo.ann@example.com ann@example.com.au jo_ann@example.com",
            ),
            ("neil@example.com", "o'neil@example.com"),
            ("2001:db8::7", "2001:db8:7::1 2001:db8::70 2001:db8::7:1"),
            ("192.0.2.1", "192.0.2.10 1.192.0.2.1 192.0.2.1.5 v192.0.2.1"),
            ("192.0.2.0/24", "192.0.3.0 192.0.1.255"),
        ] {
            assert!(!finds(query, text), "{query} in {text}");
        }
    }

    #[test]
    fn part_of_an_address_is_none() {
        for text in [
            "@example.com",
            "ann@example",
            "192.0.2",
            "a::b",
            "192.0.2.0/33",
            "03:04:05",
        ] {
            assert_eq!(keys(text), None, "{text}");
        }
    }
}
