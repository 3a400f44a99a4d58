//! Random queries, whose tables and columns the generator knows, in several disguises.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use uam_sql::Access;

use crate::support::*;

type Touched = BTreeMap<String, BTreeSet<String>>;

/// A query's shape depends only on `shape`, and its disguise only on `style`.
struct Writer {
    shape: Rng,
    style: Rng,
    aliases: usize,
    touched: Touched,
}

struct Source {
    alias: String,
    table: &'static str,
    columns: &'static [&'static str],
}

impl Writer {
    fn alias(&mut self) -> String {
        self.aliases += 1;
        format!(
            "{}{}",
            ["t", "card", "orders_", "x"][self.style.usize(..4)],
            self.aliases
        )
    }

    /// The table itself, or something that hands on all its columns.
    fn source(&mut self) -> (String, Source) {
        let (table, columns) = TABLES[self.shape.usize(..TABLES.len())];
        self.touched.entry(table.to_owned()).or_default();
        let mut text = format!(
            "{}{table}",
            ["", "main.", "shop.main."][self.style.usize(..3)]
        );
        while self.style.usize(..3) == 0 {
            let name = self.alias();
            text = match self.style.usize(..3) {
                0 => format!("(select {name}.* from {text} {name})"),
                1 => format!("(with {name} as (select * from {text}) select * from {name})"),
                _ => format!("(with {table} as (select * from {text}) select * from {table})"),
            };
        }
        let alias = self.alias();
        (
            format!("{text} {alias}"),
            Source {
                alias,
                table,
                columns,
            },
        )
    }

    fn column(&mut self, sources: &[&Source]) -> String {
        let source = sources[self.shape.usize(..sources.len())];
        let name = source.columns[self.shape.usize(..source.columns.len())];
        self.touched
            .entry(source.table.to_owned())
            .or_default()
            .insert(name.to_owned());
        let is_unique = sources
            .iter()
            .filter(|it| it.columns.contains(&name))
            .count()
            == 1;
        match is_unique && self.style.bool() {
            true => name.to_owned(),
            false => format!("{}.{name}", source.alias),
        }
    }

    fn select(&mut self, outer: &[&Source], depth: usize) -> String {
        let (texts, own): (Vec<_>, Vec<_>) =
            (0..self.shape.usize(1..4)).map(|_| self.source()).unzip();
        let (own, mut visible) = (Vec::from_iter(&own), outer.to_vec());
        visible.extend(&own);
        let mut from = texts[0].clone();
        for (count, text) in texts.iter().enumerate().skip(1) {
            let so_far = &own[..=count];
            from += &format!(
                " join {text} on {} = {}",
                self.column(so_far),
                self.column(so_far)
            );
        }
        let condition = match self.shape.usize(..if depth == 0 { 2 } else { 4 }) {
            0 => format!("{} is null", self.column(&visible)),
            1 => format!(
                "coalesce({}, 0) < {}",
                self.column(&visible),
                self.column(&visible)
            ),
            2 => format!("exists ({})", self.select(&visible, depth - 1)),
            _ => format!(
                "{} in ({})",
                self.column(&visible),
                self.select(&visible, depth - 1)
            ),
        };
        let (item, key, name) = (self.column(&own), self.column(&own), self.alias());
        format!(
            "select max({item}) as {name} from {from} where {condition} group by {key} order by {name}"
        )
    }

    fn query(shape: u64, style: u64) -> (String, Touched) {
        let (shape, style) = (Rng::with_seed(shape), Rng::with_seed(style));
        let mut writer = Self {
            shape,
            style,
            aliases: 0,
            touched: Touched::new(),
        };
        let text = writer.select(&[], 2);
        let style = &mut writer.style;
        let text = match style.usize(..3) {
            0 => format!("with cities as ({text}) select * from cities"),
            1 => format!("select * from ({text}) buyers"),
            _ => text,
        };
        let spaces = [
            " ",
            " ",
            "\n\t",
            " /* from secrets; */ ",
            " -- it's joined\n",
        ];
        let words = text.split(' ').map(|word| {
            let word = if style.bool() {
                word.to_uppercase()
            } else {
                word.to_owned()
            };
            word + spaces[style.usize(..spaces.len())]
        });
        (words.collect(), writer.touched)
    }
}

fn touched(access: &Access) -> Touched {
    let objects = access.objects.iter().map(|object| {
        let name = object
            .name
            .parts
            .join(".")
            .to_lowercase()
            .replace("shop.main.", "");
        (
            name,
            object.columns.keys().map(|it| it.to_lowercase()).collect(),
        )
    });
    objects.collect()
}

#[test]
fn aliases_wrapping_case_and_comments_change_nothing() {
    let check = || {
        for shape in 0..150 {
            let expected = Writer::query(shape, 0).1;
            for (style, dialect) in (0..6).zip(DIALECTS.into_iter().cycle()) {
                let (text, _) = Writer::query(shape, shape * 6 + style);
                let access = analyze(dialect, &text);
                assert_eq!(touched(&access), expected, "{dialect:?}: {text}");
                assert!(access.gaps.is_empty(), "{:?}: {text}", access.gaps);
            }
        }
    };
    uam_sql::on_parser_stack(check).expect("a thread");
}

/// The query goes into every kind of statement, which is then damaged.
#[test]
fn no_table_is_lost_without_a_gap_and_no_write_looks_like_a_read() {
    let writes = [
        "insert into sink #",
        "create table sink as #",
        "create or replace view sink (a) as (#)",
        "update sink set a = (#)",
        "delete from sink where a in (#)",
        "merge into sink using (#) s on true when matched then delete",
    ];
    let others = [
        "#",
        "explain #",
        "call p((#))",
        "begin if ((#) > 1) then select 1; end if; end",
        "set v = (#)",
        "select 1 limit (#)",
        "select * from table(f((#)))",
        "select case when 1 = any (#) then 1 end",
        "unheard of #",
        "alter thing t set a = (#)",
        "grant (#) to x",
        "show things where a in (#)",
    ];
    let noise = [
        "",
        "",
        " ?? ",
        " ,, ",
        " ( ",
        " ) ",
        " ' ",
        " novel clause ",
    ];
    let check = || {
        for seed in 0..1500 {
            let mut random = Rng::with_seed(seed);
            let (mut query, expected) = Writer::query(seed, seed);
            let places = Vec::from_iter(query.match_indices("\n\t").map(|(at, _)| at));
            if let Some(at) = random.choice(places) {
                query.insert_str(at, noise[random.usize(..noise.len())]);
            }
            let is_write = random.bool();
            let form = random
                .choice(if is_write { &writes[..] } else { &others[..] })
                .expect("a form");
            let text = form.replace('#', &query);
            let access = analyze(DIALECTS[random.usize(..3)], &text);
            let found = touched(&access);
            assert!(
                !access.gaps.is_empty() || expected.keys().all(|it| found.contains_key(it)),
                "{text}"
            );
            let is_sink =
                |it: &&uam_sql::Object| it.name.parts.concat().to_lowercase() == "shopmainsink";
            assert_eq!(
                access.objects.iter().find(is_sink).map(|it| it.is_modified),
                is_write.then_some(true),
                "{text}"
            );
        }
    };
    uam_sql::on_parser_stack(check).expect("a thread");
}
