//! Joins the modules into one script and the style sheets into one, for `build.rs`.
//!
//! It goes by how prettier lays out a file: `import` and `export` start a line. A form that it does
//! not know fails the build.

use std::collections::HashMap;

type Read<'a> = &'a dyn Fn(&str) -> std::io::Result<String>;

/// Replaces each `@import "FILE";` with that file.
pub fn styles(entry: &str, read: Read) -> Result<String, String> {
    let inline = |line: &str| match line.strip_prefix("@import \"") {
        Some(rest) => source(&resolve(entry, rest.trim_end_matches(['"', ';'])), read),
        None => Ok(format!("{line}\n")),
    };
    source(entry, read)?.lines().map(inline).collect()
}

/// Each module becomes a function that returns its exports, and runs after those that it imports.
pub fn script(entry: &str, read: Read) -> Result<String, String> {
    let mut script = Script {
        read,
        text: "const $modules = {};\n".to_owned(),
        exports: HashMap::new(),
    };
    script.add(entry)?;
    Ok(script.text)
}

struct Script<'a> {
    read: Read<'a>,
    text: String,
    /// By module. `None` while it is being read.
    exports: HashMap<String, Option<Vec<String>>>,
}

impl Script<'_> {
    /// Adds a module unless it is there, and gives the names that it exports.
    fn add(&mut self, name: &str) -> Result<Vec<String>, String> {
        if let Some(known) = self.exports.get(name) {
            return known
                .clone()
                .ok_or(format!("{name} is imported in a circle"));
        }
        self.exports.insert(name.to_owned(), None);
        let (mut body, mut exports) = (String::new(), Vec::new());
        let source = source(name, self.read)?;
        let mut lines = source.lines();
        while let Some(line) = lines.next() {
            let unknown = || format!("{name}: cannot bundle `{line}`");
            if let Some(rest) = line.strip_prefix("import ") {
                let mut import = rest.to_owned();
                while !import.contains(';') {
                    import += lines.next().ok_or_else(unknown)?;
                }
                let (names, path) = imported(&import).ok_or_else(unknown)?;
                let path = resolve(name, path);
                let available = self.add(&path)?;
                let mut wanted = names.split_terminator(',').map(|it| it.trim().to_owned());
                if let Some(missing) = wanted.find(|it| !available.contains(it)) {
                    return Err(format!("{name}: {path} does not export `{missing}`"));
                }
                body += &format!("const {{{names}}} = $modules[{path:?}];");
            } else if let Some(declaration) = line.strip_prefix("export ") {
                exports.push(declared(declaration).ok_or_else(unknown)?.to_owned());
                body += declaration;
            } else {
                body += line;
            }
            body.push('\n');
        }
        let names = exports.join(", ");
        self.text +=
            &format!("$modules[{name:?}] = (() => {{\n{body}return {{ {names} }};\n}})();\n");
        self.exports.insert(name.to_owned(), Some(exports.clone()));
        Ok(exports)
    }
}

/// The names and the path in `{ NAMES } from "PATH";`.
fn imported(import: &str) -> Option<(&str, &str)> {
    let (names, rest) = import.strip_prefix('{')?.split_once("} from \"")?;
    Some((names, rest.strip_suffix("\";")?))
}

/// Not `let`: an importer would miss its later values.
fn declared(declaration: &str) -> Option<&str> {
    let keywords = ["const ", "class ", "function ", "async function "];
    let rest = keywords
        .iter()
        .find_map(|it| declaration.strip_prefix(it))?;
    let name = rest.split([' ', '(']).next()?;
    name.starts_with(char::is_alphabetic).then_some(name)
}

fn resolve(importer: &str, path: &str) -> String {
    let mut parts: Vec<_> = importer.split('/').collect();
    parts.pop();
    for part in path.split('/') {
        match part {
            "." => {}
            ".." => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

fn source(name: &str, read: Read) -> Result<String, String> {
    read(name).map_err(|error| format!("cannot read {name}: {error}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bundled(main: &str) -> Result<String, String> {
        script("a/main.js", &|name| match name {
            "a/main.js" => Ok(main.to_owned()),
            "b.js" => Ok("export const one = 1;\nexport async function two() {}".to_owned()),
            _ => Err(std::io::ErrorKind::NotFound.into()),
        })
    }

    #[test]
    fn a_module_comes_once_and_before_its_importer() {
        let main = "import { one } from \"../b.js\";\nimport {\n  two,\n} from \"./../b.js\";";
        let expected = r#"const $modules = {};
$modules["b.js"] = (() => {
const one = 1;
async function two() {}
return { one, two };
})();
$modules["a/main.js"] = (() => {
const { one } = $modules["b.js"];
const {  two,} = $modules["b.js"];
return {  };
})();
"#;
        assert_eq!(bundled(main).unwrap(), expected);
    }

    #[test]
    fn style_sheets_keep_their_order() {
        let sheet = styles("main.css", &|name| match name {
            "main.css" => Ok("@import \"./z.css\";\n@import \"./a/b.css\";\np {}".to_owned()),
            _ => Ok(format!("/* {name} */\n")),
        });
        assert_eq!(sheet.unwrap(), "/* z.css */\n/* a/b.css */\np {}\n");
    }

    #[test]
    fn what_would_change_its_meaning_is_refused() {
        for (main, expected) in [
            ("export let a = 1;", "a/main.js: cannot bundle `export let"),
            ("export default 1;", "cannot bundle"),
            ("export const { a } = b;", "cannot bundle"),
            (r#"import * as b from "../b.js";"#, "cannot bundle"),
            (r#"import { six } from "../b.js";"#, "not export `six`"),
            (r#"import { a } from "./main.js";"#, "in a circle"),
            (r#"import { a } from "./c.js";"#, "cannot read a/c.js"),
        ] {
            let message = bundled(main).unwrap_err();
            assert!(message.contains(expected), "{main}: {message}");
        }
    }
}
