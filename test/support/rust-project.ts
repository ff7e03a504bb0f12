const manifest = (name: string, more = "") =>
  `[package]\nname = "${name}"\nversion = "1.0.0"\nedition = "2021"\n${more}`;
const vendored = (name: string, more: string, code: string) => ({
  [`vendor/${name}/Cargo.toml`]: manifest(name, more),
  [`vendor/${name}/src/lib.rs`]: code,
  [`vendor/${name}/.cargo-checksum.json`]: '{"files": {}}',
});

/**
 * A program with a build script, a test, and a procedural macro that needs a library. The macro reads a file that it
 * does not tell rustc of. The program prints what each of them saw.
 */
export const RUST_FILES = {
  ".cargo/config.toml": '[source.crates-io]\nreplace-with = "own"\n[source.own]\ndirectory = "vendor"\n',
  "Cargo.toml": manifest("tiny", '[dependencies]\nwords = "1"\n[build-dependencies]\nquoting = "1"\n'),
  "build.rs": `fn main() {
    println!("cargo:rustc-env=SEEN={} {}", std::env::consts::ARCH, quoting::quote(&std::env::var("HOST").unwrap()));
}`,
  "src/main.rs": `fn main() { println!("{} {}", env!("SEEN"), words::WORD); }
#[test] fn runs() { println!("tested on {}", std::env::consts::ARCH); }`,
  ...vendored("quoting", "", 'pub fn quote(text: &str) -> String { format!("{:?}", text) }'),
  ...vendored(
    "reading",
    '[lib]\nproc-macro = true\n[dependencies]\nquoting = "1"\n',
    `#[proc_macro] pub fn read(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let file = std::env::var("CARGO_MANIFEST_DIR").unwrap() + "/word.txt";
    quoting::quote(&std::fs::read_to_string(file).unwrap()).parse().unwrap()
}`,
  ),
  ...vendored("words", '[dependencies]\nreading = "1"\n', "pub const WORD: &str = reading::read!();"),
  "vendor/words/word.txt": "first",
};

export const RUST_SCRIPT = `export CARGO_HOME=$PWD/.home
cargo build --offline --release
cp target/release/tiny "$OUT/program"
target/release/tiny >"$OUT/output"`;
