//! Joins the modules into one script and the style sheets into one, for `build.rs`.
//!
//! It needs `import` and `export` to start a line, as prettier has them, and refuses unknown forms.

type Read<'a> = &'a dyn Fn(&str) -> Result<String, String>;

/// Replaces each `@import "FILE";` with that file.
pub fn styles(entry: &str, read: Read) -> Result<String, String> {
    let inline = |line: &str| match line.strip_prefix("@import \"") {
        Some(rest) => read(&resolve(entry, rest.trim_end_matches(['"', ';']))),
        None => Ok(format!("{line}\n")),
    };
    read(entry)?.lines().map(inline).collect()
}

/// Each module becomes a function that returns its exports, and runs after those that it imports.
pub fn script(entry: &str, read: Read) -> Result<String, String> {
    let mut script = "const $modules = {};\n".to_owned();
    add(entry, &[], read, &mut script).map(|()| script)
}

fn add(name: &str, importers: &[&str], read: Read, script: &mut String) -> Result<(), String> {
    let definition = format!("$modules[{name:?}] = ");
    if importers.contains(&name) {
        return Err(format!("{name} is imported in a circle"));
    } else if script.contains(&definition) {
        return Ok(());
    }
    let (source, mut body, mut exports) = (read(name)?, String::new(), String::new());
    let mut lines = source.lines();
    while let Some(line) = lines.next() {
        let unknown = || format!("{name}: cannot bundle `{line}`");
        if let Some(mut import) = line.strip_prefix("import ").map(String::from) {
            while !import.contains(';') {
                import += lines.next().ok_or_else(unknown)?;
            }
            let (names, path) = imported(&import).ok_or_else(unknown)?;
            let path = resolve(name, path);
            add(&path, &[importers, &[name]].concat(), read, script)?;
            body += &format!("const {{{names}}} = $modules[{path:?}];\n");
        } else if let Some(declaration) = line.strip_prefix("export ") {
            exports.extend([declared(declaration).ok_or_else(unknown)?, ","]);
            body.extend([declaration, "\n"]);
        } else {
            body.extend([line, "\n"]);
        }
    }
    *script += &format!("{definition}(() => {{\n{body}return {{{exports}}};\n}})();\n");
    Ok(())
}

/// The names and the path in `{ NAMES } from "PATH";`.
fn imported(import: &str) -> Option<(&str, &str)> {
    let (names, rest) = import.strip_prefix('{')?.split_once("} from \"")?;
    Some((names, rest.strip_suffix("\";")?)).filter(|_| !names.contains(" as "))
}

/// Not `let`: an importer would miss its later values.
fn declared(declaration: &str) -> Option<&str> {
    let after = |keyword| declaration.strip_prefix(keyword);
    let keywords = ["const ", "class ", "function ", "async function "];
    let rest = keywords.into_iter().find_map(after)?;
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

#[cfg(test)]
mod tests {
    use super::*;

    fn bundled(main: &str) -> Result<String, String> {
        script("a/main.js", &|name| match name {
            "a/main.js" => Ok(main.to_owned()),
            "b.js" => Ok("export const one = 1;\nexport async function two() {}".to_owned()),
            _ => Err(format!("cannot read {name}")),
        })
    }

    #[test]
    fn a_module_comes_once_and_before_its_importer() {
        let main = "import { one } from \"../b.js\";\nimport {\n  two,\n} from \"./../b.js\";";
        let expected = r#"const $modules = {};
$modules["b.js"] = (() => {
const one = 1;
async function two() {}
return {one,two,};
})();
$modules["a/main.js"] = (() => {
const { one } = $modules["b.js"];
const {  two,} = $modules["b.js"];
return {};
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
            (r#"import { one as a } from "../b.js";"#, "cannot bundle"),
            (r#"import { a } from "./main.js";"#, "in a circle"),
            (r#"import { a } from "./c.js";"#, "cannot read a/c.js"),
        ] {
            let message = bundled(main).unwrap_err();
            assert!(message.contains(expected), "{main}: {message}");
        }
    }
}
