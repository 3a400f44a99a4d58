use std::io::{BufReader, Write};

use flate2::{Compression, write::GzEncoder};
use uam_records::{Fault, Record, Records, decode};

fn read(bytes: &[u8]) -> Vec<Record> {
    // A tiny buffer puts a boundary at every place.
    let text = BufReader::with_capacity(3, decode(bytes).expect("a start"));
    let records = Records::new(text, 200).collect::<Result<_, _>>();
    records.expect("readable input")
}

/// Each record as compact JSON, or `!` for a bad one.
fn outline(bytes: impl AsRef<[u8]>) -> String {
    let shown = read(bytes.as_ref()).into_iter().map(|record| {
        match serde_json::from_str::<serde_json::Value>(&record.text) {
            Ok(value) if record.fault.is_none() => value.to_string(),
            _ => "!".to_owned(),
        }
    });
    shown.collect::<Vec<_>>().join(" ")
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).expect("room");
    encoder.finish().expect("room")
}

fn zstd(text: &str) -> Vec<u8> {
    zstd::encode_all(text.as_bytes(), 1).expect("room")
}

const A: &str = r#"{"a":"}]\"\\é"}"#;
const B: &str = r#"{"b":[{"c":1}]}"#;

#[test]
fn every_form_gives_the_same_records() {
    let lines = format!("{A}\n{B}\n");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let forms: [Vec<u8>; 16] = [
        format!("{A}{B}").into(),
        format!("\r\n{A}\r\n\r\n  {B}  \r\n\x1A").into(),
        format!("{A},\n{B},\n").into(),
        format!("[{A},{B}]").into(),
        format!("[\n{A},\n{B}\n]\n").into(),
        format!("[{A}]\n[]\n[{B}]").into(),
        format!("{A}\n[{B}]").into(),
        format!("{A}\n{{\n  \"b\": [\n    {{\n \"c\": 1\n    }}\n  ]\n}}\n").into(),
        format!("{A}\n{{\n\"b\": [\n{{\n\"c\": 1\n}}\n]\n}}\n").into(),
        format!("\u{FEFF}{A}\n\u{FEFF}{B}").into(),
        utf16(&format!("\u{FEFF}{lines}"), u16::to_le_bytes),
        utf16(&format!("\u{FEFF}{lines}"), u16::to_be_bytes),
        utf16(&lines, u16::to_le_bytes),
        [gzip(&lines[..5]), gzip(&lines[5..])].concat(),
        [zstd(&lines[..5]), zstd(&lines[5..])].concat(),
        lines.into(),
    ];
    for form in forms {
        let shown = String::from_utf8_lossy(&form);
        assert_eq!(outline(&form), format!("{A} {B}"), "{shown}");
    }
}

#[test]
fn a_line_cut_anywhere_costs_only_itself() {
    let whole = r#"{"x":[{"y":"a\"b"},[1,{}]],"z":{"k":null}}"#;
    let cut = (1..whole.len()).flat_map(|at| [&whole[..at], &whole[at..]]);
    for broken in cut.chain(["oops", "[INFO] starting", r#"{"a":1}}"#, r#"{"a":1} x"#]) {
        for text in [
            format!("{A}\n{broken}\n{B}\n"),
            format!("{broken}\n{A}\n{B}\n"),
        ] {
            let records = read(text.as_bytes()).into_iter();
            let texts: Vec<_> = records.map(|record| record.text).collect();
            let kept = |good| texts.iter().filter(|text| *text == good).count();
            assert_eq!((kept(A), kept(B)), (1, 1), "{text}");
            assert!(texts.len() > 2, "{text}");
        }
    }
}

/// A record with random white space between tokens.
fn laid_out(random: &mut fastrand::Rng) -> String {
    let tokens = r#"{ "b" : [ { "c" : 1 } , { } , [ { "d" : { } } ] ] , "e" : { "f" : "{" } }"#;
    let spaces = ["", "", "\n", "\n", "\r\n", "\n  ", " "];
    let spaced = |token| format!("{token}{}", random.choice(spaces).expect("some"));
    tokens.split(' ').map(spaced).collect()
}

#[test]
fn valid_json_is_read_in_any_layout_even_after_a_broken_line() {
    let mut random = fastrand::Rng::with_seed(2);
    let compact = r#"{"b":[{"c":1},{},[{"d":{}}]],"e":{"f":"{"}}"#;
    for _ in 0..2000 {
        let (one, other) = (laid_out(&mut random), laid_out(&mut random));
        let broken = random
            .choice([r#"{"x":"#, r#"{"x":["#, r#"{"x":1,"#, "{"])
            .unwrap();
        for (text, expected) in [
            (format!("{one}{other}"), format!("{compact} {compact}")),
            (
                format!("[\n{one},\n{other}]"),
                format!("{compact} {compact}"),
            ),
            (
                format!("{broken}\n{one}\n{broken}\n{A}"),
                format!("! {compact} ! {A}"),
            ),
        ] {
            assert_eq!(outline(&text), expected, "{text}");
        }
    }
}

#[test]
fn reading_on_past_a_broken_line_loses_no_record_and_no_line_number() {
    // Each broken line could go on to the end, which is further than a record may be long.
    let text = format!("{{\"x\":[\n{A},\n{B},\n").repeat(50);
    assert_eq!(outline(&text), vec![format!("! {A} {B}"); 50].join(" "));
    let lines = read(text.as_bytes()).into_iter().map(|record| record.line);
    assert!(lines.eq(1..=150));
}

#[test]
fn bad_elements_and_a_missing_end_of_an_array_are_told() {
    let text = format!(r#"[{A}, nope, {{"a":}}, "x,]", {B}, {{"cut"#);
    assert_eq!(outline(text), format!(r#"{A} ! ! "x,]" {B} ! !"#));
}

#[test]
fn faults_carry_their_line() {
    let long = format!("{{\"a\":\"{}\"}}", "x".repeat(200));
    let text = [b"\n{\"a\":\"caf\xE9\"}\n", long.as_bytes(), b"\n[\n{}"].concat();
    let records = read(&text).into_iter();
    let found: Vec<_> = records.map(|record| (record.line, record.fault)).collect();
    let expected = [
        (2, Some(Fault::NotUtf8 { offset: 9 })),
        (3, Some(Fault::TooLarge { limit: 200 })),
        (5, None),
        (4, Some(Fault::UnclosedArray)),
    ];
    assert_eq!(found, expected);
}

#[test]
fn no_content_of_random_input_goes_unreported() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let pick = |_| random.choice(*b"{}[]\"\\,:\n x\xEF").unwrap();
        let bytes: Vec<u8> = (0..30).map(pick).collect();
        let kept = read(&bytes)
            .into_iter()
            .map(|record| record.text.matches('x').count());
        let sent = bytes.iter().filter(|byte| **byte == b'x').count();
        assert_eq!(kept.sum::<usize>(), sent, "{}", bytes.escape_ascii());
    }
}
