//! The files in `tests/cases`. A line such as `[snowflake trino]` says where the cases under it
//! hold. A case is a text, then `  => ` and its [`summary`].

use crate::support::*;

fn check(name: &str) {
    let path = format!("{}/tests/cases/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    let file = std::fs::read_to_string(path).expect("the cases");
    let (mut dialects, mut text, mut count, mut wrong) = (Vec::new(), Vec::new(), 0, Vec::new());
    for line in file.lines().filter(|it| !it.is_empty()) {
        if line.starts_with('[') {
            let is_named =
                |it: &_| line == "[all]" || line.contains(&format!("{it:?}").to_lowercase());
            dialects = DIALECTS.into_iter().filter(is_named).collect();
            assert!(!dialects.is_empty(), "{line}");
        } else if let Some(expected) = line.strip_prefix("  => ") {
            let text = std::mem::take(&mut text).join("\n");
            for dialect in &dialects {
                let found = summary(&analyze(*dialect, &text));
                count += 1;
                if found != expected {
                    wrong.push(format!(
                        "{dialect:?}: {text}\n  found {found}\n  not   {expected}"
                    ));
                }
            }
        } else {
            text.push(line);
        }
    }
    assert!(count > 0 && text.is_empty());
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

#[test]
fn queries() {
    check("queries");
}

#[test]
fn statements() {
    check("statements");
}

#[test]
fn scripts_and_what_does_not_parse() {
    check("scripts");
}

#[test]
fn notebook_cells() {
    check("notebooks");
}

#[test]
fn a_carriage_return_ends_a_comment() {
    for dialect in DIALECTS {
        let found = |text| summary(&analyze(dialect, text));
        let expected = match dialect {
            uam_sql::Dialect::Snowflake => "buyers(card,id) ?CommentEnd",
            _ => "buyers(card,id)",
        };
        assert_eq!(
            found("select id from buyers -- it's\rwhere card > 1"),
            expected
        );
        for text in [
            "select id -- it's\r\nfrom buyers -- end\r",
            "select id, '--\r, card' /* --\r, name */ from buyers",
        ] {
            assert_eq!(found(text), "buyers(id)", "{dialect:?}");
        }
    }
}

#[test]
fn templates_nested_without_end_are_marked() {
    for opener in ["f'{", "{x:"] {
        let text = format!("x = f'{}", opener.repeat(20_000));
        let found = summary(&analyze(uam_sql::Dialect::Databricks, &text));
        assert_eq!(found, "?Program");
    }
}
