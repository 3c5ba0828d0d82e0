//! From statistics to discoveries in Rust alone: `cargo run --release --example discoveries`.

use cpfdr_core::{
    Alternative, Chi, Family, Law, Method, Null, Nulls, Procedure, Result, Runtime, Solver,
};

fn main() -> Result<()> {
    // Bell-shaped values around 0, and a hundred far to their left.
    let bulk = (0..5000).map(|i| (f64::from(i) + 0.5) / 5000.0).map(|u| 0.6 * (u / (1.0 - u)).ln());
    let x: Vec<f64> = bulk.chain((0..100).map(|i| -3.5 - f64::from(i) / 50.0)).collect();

    let nulls = vec![Null::Exact(Law::normal(0.0, 1.0)?), Null::Exact(Law::normal(-1.5, 1.1)?)];
    let nulls = Nulls::new(nulls, Alternative::Less)?;
    let runtime = Runtime::new(2, &|| false);
    let family = Family::new(&x, &nulls, runtime)?;

    let (mut p, mut adjusted) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for (name, method) in
        [("worst case", Method::Max), ("sequential", Method::Sequential(Chi::default()))]
    {
        family.pvalues(&method, Solver::Sweep, &mut p)?;
        Procedure::Bh { total: None }.adjust(&p, &mut adjusted, runtime)?;
        println!("{name}: {} discoveries", adjusted.iter().filter(|&&alpha| alpha <= 0.1).count());
    }
    Ok(())
}
