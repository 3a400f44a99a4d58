#[path = "src/bundle.rs"]
mod bundle;

use std::{env, fs, path::Path};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=web/assets");
    let read = |name: &str| fs::read_to_string(Path::new("web/assets").join(name));
    let folder = env::var("OUT_DIR")?;
    for (name, text) in [
        ("main.js", bundle::script("main.js", &read)?),
        ("main.css", bundle::styles("main.css", &read)?),
    ] {
        fs::write(Path::new(&folder).join(name), text)?;
    }
    Ok(())
}
