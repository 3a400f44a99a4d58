#[path = "src/bundle.rs"]
mod bundle;

use std::{env, fs, path::PathBuf};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=web/assets");
    let read = |name: &str| {
        let path = format!("web/assets/{name}");
        fs::read_to_string(&path).map_err(|error| format!("cannot read {path}: {error}"))
    };
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("main.js"), bundle::script("main.js", &read)?)?;
    fs::write(out.join("main.css"), bundle::styles("main.css", &read)?)?;
    Ok(())
}
