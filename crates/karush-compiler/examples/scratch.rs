//! scratch
fn main() {
    for path in std::env::args().skip(1) {
        let text = std::fs::read_to_string(&path).unwrap();
        let t = std::time::Instant::now();
        let r = karush_compiler::parse_text(&path, &text, &Default::default());
        let t = t.elapsed().as_secs_f64();
        match r {
            Ok(p) => {
                if t > 0.05 {
                    println!("{path} {t:.2}s nodes {}", p.model.graph.size());
                }
                if !p.warnings.is_empty() {
                    println!("{}", p.warnings)
                }
            }
            Err(e) => println!("{path} {t:.2}s {e}"),
        }
    }
}
