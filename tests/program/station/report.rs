//! What `report.html` says. `tests/outside-readers` opens it in a browser.

use super::running::*;
use crate::run::Scratch;

fn report(signal: &[u8]) -> String {
    let scratch = Scratch::new();
    scratch.write("in", signal);
    scratch.run("decode in --out out");
    scratch.text("out/report.html")
}

/// The cells of each row of the table of troubles.
fn troubles(page: &str) -> Vec<Vec<&str>> {
    let table = page.split_once("id=troubles>").unwrap().1.split_once("</table>").unwrap().0;
    let rows = table.trim_end().lines().skip(1).map(|row| row.split("<td").skip(1));
    rows.map(|cells| cells.map(|cell| cell.split_once('>').unwrap().1).collect()).collect()
}

#[test]
fn a_pass_with_only_corrected_errors_and_noise_before_it_is_good() {
    let page = report(&Pass::new("--frames 500 --errors 16 --bit-offset 400003").signal);
    assert!(page.contains("Good pass: nothing lost") && !page.contains("id=troubles"));
    let corrected =
        page.split_once("<span>limit 16</span>").unwrap().1.split_once("</svg>").unwrap().0;
    assert_eq!(
        corrected.matches("V0H1000V100Z").count(),
        2,
        "the worst and the mean are at the limit"
    );
}

#[test]
fn each_trouble_is_listed_where_it_happened() {
    let mut signal = Pass::new("--frames 1000").signal;
    for frame in 200..205 {
        signal[frame * CADU + 100..][..300].fill(0x5A);
    }
    signal[700 * CADU..750 * CADU].fill(0);
    let page = report(&signal);
    assert!(page.contains("Heavy losses: 5.50%"), "55 of {}", signal.len() / CADU);
    let frame = |cell: &str| cell.parse::<i32>().unwrap();
    let rows = troubles(&page);
    assert_eq!(rows.len(), 2, "{rows:?}");
    for (row, (from, to, bad, missing)) in rows.iter().zip([(200, 205, 5, 5), (700, 750, 0, 50)]) {
        assert!((frame(row[0]) - from).abs() <= 4, "{row:?}");
        assert!((frame(row[1]) - to).abs() <= 4, "{row:?}");
        assert_eq!(row[3..], [bad.to_string(), missing.to_string()]);
    }
}

#[test]
fn a_name_stays_text() {
    let (scratch, name) = (Scratch::new(), "<img_src='x'>&amp;");
    scratch.write(&format!("{name}.toml"), "spacecraft_id = 154");
    for (signal, status) in [(Pass::new("--frames 10").signal, 0), (vec![0; 100], 1)] {
        scratch.write(name, signal);
        scratch.exits(status, &format!("decode {name} --link {name}.toml --out out --overwrite"));
        let page = scratch.text("out/report.html");
        assert!(!page.contains("<img") && page.contains("&#60;img_src=&#39;x&#39;&#62;&#38;amp;"));
    }
}
